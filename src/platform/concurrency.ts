export type Pool = <T>(work: () => Promise<T>) => Promise<T>;

/**
 * Limits concurrency: runs at most `size` functions at once, in the order given. None starts after
 * `closed` aborts.
 */
export function createPool(size: number, closed?: AbortSignal): Pool {
  const waiting: (() => void)[] = [];
  let free = size;
  return async (work) => {
    if (free > 0) free--;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      closed?.throwIfAborted();
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else free++;
    }
  };
}

/**
 * Works on up to `most` items at once, and takes an item only when it can start. After a failure
 * nothing more starts, and the first failure is thrown once the running calls have finished.
 */
export async function forEachAtOnce<T>(
  most: number,
  items: Iterable<T> | AsyncIterable<T>,
  work: (item: T) => Promise<unknown>,
): Promise<void> {
  const shared = (async function* () {
    yield* items;
  })();
  const failures: unknown[] = [];
  const loop = async (): Promise<void> => {
    // A loop that fails closes the generator, which ends the others.
    for await (const item of shared) await work(item);
  };
  await Promise.all(
    Array.from({ length: most }, () => loop().catch((error) => failures.push(error))),
  );
  if (failures.length > 0) throw failures[0];
}

/** Like `forEachAtOnce`, and gives the results in order. */
export async function mapAtOnce<T, R>(
  items: readonly T[],
  most: number,
  work: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  const results = new Array<R>(items.length);
  await forEachAtOnce(
    Math.min(most, items.length),
    items.entries(),
    async ([index, item]) => results[index] = await work(item, index),
  );
  return results;
}
