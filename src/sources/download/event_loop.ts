import { setImmediate } from "node:timers/promises";

const TURN_MS = 20;

/**
 * For a long loop over the disk to await. The disk's calls are synchronous inside, so sockets, the
 * renewal of locks and the progress bar would otherwise get no turn.
 */
export function eventLoopYielder(signal: AbortSignal): () => Promise<void> | undefined {
  let since = performance.now();
  return () => {
    signal.throwIfAborted();
    if (performance.now() - since < TURN_MS) return undefined;
    return setImmediate().then(() => void (since = performance.now()));
  };
}
