/**
 * Works on up to `most` items at once, and takes an item only when it can start. After a failure
 * nothing more starts, and the failure is thrown once the rest has ended.
 */
export async function forEachAtOnce<T>(
  most: number,
  items: Iterable<T> | AsyncIterable<T>,
  work: (item: T) => Promise<unknown>,
): Promise<void> {
  const shared = (async function* () {
    yield* items;
  })();
  const outcomes = await Promise.allSettled(Array.from({ length: most }, async () => {
    // A loop that fails closes the generator, which ends the others.
    for await (const item of shared) await work(item);
  }));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}
