import { expect, test } from "bun:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { create, generate, range } from "../../src/mod.ts";
import { upTo } from "../support/datasets.ts";
import { SEEDED } from "../support/records.ts";

/** Resolves after a number of ticks that depends on the element, so that calls finish out of order. */
async function late(n, value) {
  for (let tick = 0; tick < (n * 7) % 11; tick++) await 0;
  return value;
}

const repeat = (n) => upTo(n % 3).map((i) => n + i);
const STEPS = {
  map: [(c) => c.map((n) => n + 1), (a) => a.map((n) => n + 1)],
  asyncMap: [(c) => c.map((n) => late(n, 2 * n), { concurrency: 3 }), (a) => a.map((n) => 2 * n)],
  mixedMap: [(c) => c.map((n) => n % 2 ? late(n, n) : n), (a) => a],
  filter: [(c) => c.filter((n) => n % 4), (a) => a.filter((n) => n % 4)],
  asyncFilter: [(c) => c.filter((n) => late(n, n % 5)), (a) => a.filter((n) => n % 5)],
  flatMap: [(c) => c.flatMap(repeat), (a) => a.flatMap(repeat)],
  asyncFlatMap: [(c) => c.flatMap((n) => late(n, repeat(n))), (a) => a.flatMap(repeat)],
  streamedFlatMap: [(c) =>
    c.flatMap(async function* (n) {
      yield* await late(n, repeat(n));
    }), (a) => a.flatMap(repeat)],
  transform: [(c) =>
    c.transform(async function* (numbers) {
      for await (const n of numbers) yield* [n, n + 5];
    }), (a) => a.flatMap((n) => [n, n + 5])],
  apply: [
    (c) => c.apply((inner) => inner.map((n) => n + 3).named("add")),
    (a) => a.map((n) => n + 3),
  ],
};

test("any chain of steps equals the same chain on an array", async () => {
  const sources = fc.constantFrom(
    (n) => range(n),
    (n) => create(upTo(n)),
    (n) => generate(() => upTo(n)),
  );
  const chains = fc.array(fc.constantFrom(...Object.keys(STEPS)), { maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(sources, fc.nat(150), chains, async (source, count, chain) => {
      const collection = chain.reduce((c, name) => STEPS[name][0](c), source(count));
      const expected = chain.reduce((a, name) => STEPS[name][1](a), upTo(count));
      expect(await collection.collect()).toEqual(expected);
      expect(await Array.fromAsync(collection)).toEqual(expected);
    }),
    SEEDED,
  );
});

test("range takes a start and a step", async () => {
  expect(await range(10, 0, -4).collect()).toEqual([10, 6, 2]);
  expect(await range(5, 5).collect()).toEqual([]);
  expect(() => range(1.5)).toThrow("it needs integers");
});

test("async calls overlap up to the concurrency limit", async () => {
  let [pending, most] = [0, 0];
  const slow = async () => {
    most = Math.max(most, ++pending);
    await sleep(1);
    pending--;
  };
  await generate(() => upTo(40)).map(slow, { concurrency: 5 }).collect();
  expect(most).toBe(5);
});

test("nothing runs before it is asked for, and leaving a loop closes every step", async () => {
  const log = [];
  const collection = generate(function* () {
    try {
      for (let n = 0;; n++) yield log.push(`made ${n}`) && n;
    } finally {
      log.push("source closed");
    }
  }).transform(async function* (numbers) {
    try {
      yield* numbers;
    } finally {
      log.push("transform closed");
    }
  });
  expect(log).toEqual([]);
  for await (const n of collection) {
    await sleep(5);
    if (n === 1) break;
  }
  expect(log).toEqual(["made 0", "made 1", "source closed", "transform closed"]);
});

test("an endless flatMap is streamed, and a transform may stop early", async () => {
  const firstTwo = create([7]).flatMap(function* (n) {
    while (true) yield n++;
  }).transform(async function* (numbers) {
    for await (const n of numbers) {
      yield n;
      if (n === 8) return;
    }
  });
  expect(await firstTwo.collect()).toEqual([7, 8]);
});

const explode = (n) => {
  if (n === 7) throw new TypeError("boom");
  return [n];
};

test.each([
  ["map", (c) => c.map(explode)],
  ["map", (c) => c.map((n) => sleep(1, n).then(explode))],
  ["filter", (c) => c.filter(explode)],
  ["flatMap", (c) =>
    c.flatMap(function* (n) {
      yield explode(n);
    })],
  ["flatMap", (c) =>
    c.flatMap(async function* (n) {
      yield explode(n);
    })],
  ["transform", (c) =>
    c.transform(async function* (numbers) {
      for await (const n of numbers) yield explode(n);
    })],
  ["parse", (c) => c.map(explode).named("parse")],
])("a failure in %s names the step, its line and the element", async (name, addStep) => {
  const failing = addStep(range(5, 500).map((n) => n)).transform((elements) => elements);
  const error = await failing.collect().catch((error) => error);
  expect(error.message).toStartWith(
    `Step "${name}" failed on 7 of range(5, 500): TypeError: boom\n`,
  );
  expect(error.message).toMatch(new RegExp(`in step "${name}" \\(.*collection.test.ts:\\d+\\)`));
  expect(error.message).toMatch(/at explode \(.*collection.test.ts:\d+\)/);
  expect(error.cause).toBeInstanceOf(TypeError);
});

test("a transform cannot hide a failure of its input", async () => {
  const hiding = range(500).map(explode).transform(async function* (numbers) {
    try {
      yield* numbers;
    } catch {
      yield "all is well";
    }
  });
  await expect(hiding.collect()).rejects.toThrow('Step "map" failed on 7');
});

test("flatMap refuses a string and other things that are not lists", async () => {
  for (const result of ["text", undefined, 7]) {
    await expect(range(1).flatMap(() => result).collect()).rejects.toThrow(
      "expected an array, a generator",
    );
  }
});
