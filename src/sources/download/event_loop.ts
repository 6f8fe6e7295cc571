import { setImmediate } from "node:timers/promises";

const YIELD_EVERY_MS = 20;

/**
 * Returns a function that a long loop over the disk should await, to yield to the event loop
 * regularly. Disk calls are synchronous internally, so sockets, lock renewal and the progress bar
 * would otherwise be starved.
 */
export function eventLoopYielder(signal: AbortSignal): () => Promise<void> | undefined {
  let since = performance.now();
  return () => {
    signal.throwIfAborted();
    if (performance.now() - since < YIELD_EVERY_MS) return undefined;
    return setImmediate().then(() => void (since = performance.now()));
  };
}
