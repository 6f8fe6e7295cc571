import { expect, test } from "bun:test";
import { retryWithBackoff } from "../../src/platform/retry.ts";

/** Fails `count` times and then gives "done". Returns the pauses and the counts of failures. */
async function retried(count, limits, policy = {}) {
  const [pauses, failures] = [[], []];
  const attempt = () =>
    pauses.length < count ? Promise.reject(new Error("not yet")) : Promise.resolve("done");
  const result = await retryWithBackoff(attempt, {
    firstPauseMs: 2,
    onFailure: (_, inARow) => (failures.push(inARow), limits),
    onPause: (_, ms) => pauses.push(ms),
    ...policy,
  });
  expect(result).toBe("done");
  return { pauses, failures };
}

test("a pause is between half and all of a bound that doubles up to the longest", async () => {
  const { pauses, failures } = await retried(5, { longestMs: 10 });
  expect(failures).toEqual([1, 2, 3, 4, 5]);
  for (const [i, bound] of [2, 4, 8, 10, 10].entries()) {
    expect(pauses[i]).toBeWithin(bound / 2, bound);
  }
});

test("a pause that the other side asks for is kept, up to the longest", async () => {
  expect((await retried(1, { shortestMs: 7, longestMs: 10 })).pauses).toEqual([7]);
  expect((await retried(1, { shortestMs: 70, longestMs: 10 })).pauses).toEqual([10]);
});

test("only getting further than before resets the count of failures", async () => {
  const reached = [0, 0, 0, 5, 5, 3, 5];
  let calls = 0;
  const attempt = () => ++calls < reached.length ? Promise.reject(new Error()) : Promise.resolve();
  const failures = [];
  await retryWithBackoff(attempt, {
    firstPauseMs: 0,
    progress: () => reached[calls],
    onFailure: (_, inARow) => (failures.push(inARow), { longestMs: 0 }),
  });
  expect(failures).toEqual([1, 2, 1, 2, 3, 4]);
});

test("a signal ends a pause with its own reason", async () => {
  const stop = new AbortController();
  const policy = { signal: stop.signal, onPause: () => stop.abort(new Error("enough")) };
  await expect(retried(1, { shortestMs: 1e6, longestMs: 1e6 }, policy)).rejects.toThrow("enough");
});
