import { setImmediate } from "node:timers/promises";

const TURN_MS = 20;

export type Pool = <T>(work: () => Promise<T>) => Promise<T>;

/** Runs at most `size` pieces of work at once, in the order given. None starts after `closed`. */
export function createPool(size: number, closed: AbortSignal): Pool {
  const waiting: (() => void)[] = [];
  let free = size;
  return async (work) => {
    if (free > 0) free--;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      closed.throwIfAborted();
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else free++;
    }
  };
}

/**
 * For a long loop over the disk to await. The disk's calls are synchronous inside, so sockets, the
 * renewal of locks and the progress bar would otherwise get no turn.
 */
export function turnTaker(signal: AbortSignal): () => Promise<void> | undefined {
  let since = performance.now();
  return () => {
    signal.throwIfAborted();
    if (performance.now() - since < TURN_MS) return undefined;
    return setImmediate().then(() => void (since = performance.now()));
  };
}
