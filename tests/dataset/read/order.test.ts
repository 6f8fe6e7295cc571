import { expect, test } from "bun:test";
import fc from "fast-check";
import { permutation } from "../../../src/dataset/read/order/permutation.ts";
import { epochOrder, normaliseShuffle } from "../../../src/dataset/read/order/shuffle.ts";
import { openDataset } from "../../../src/mod.ts";
import { upTo } from "../../support/datasets.ts";
import { LAYOUTS, numbersIn, take, writeCounted } from "../../support/reading.ts";
import { SEEDED } from "../../support/records.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const open = async (lengths, options) =>
  openDataset(await writeCounted(scratch(), { train: lengths }, options), { cacheDir: scratch() });
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
const dataset = await open([9, 1, 13]);

const shuffles = fc.oneof(
  fc.constant(undefined),
  fc.record({ seed: fc.maxSafeNat() }),
  fc.record({
    seed: fc.nat(),
    blockSize: fc.integer({ min: 1, max: 9 }),
    windowSize: fc.integer({ min: 1, max: 30 }),
  }),
);

test("every epoch of every shuffle holds each example once", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 700 }), shuffles, fc.nat(), (size, shuffle, epoch) => {
      const indexAt = epochOrder(size, shuffle && normaliseShuffle(shuffle), epoch);
      expect(sorted(upTo(size).map((position) => indexAt(position)))).toEqual(upTo(size));
    }),
    SEEDED,
  );
});

test("a shuffle is uniform: over all orders of four examples, and over the positions and neighbours of many", () => {
  const chiSquare = (counts, cells) => {
    const each = counts.length / cells;
    const seen = Object.values(Object.groupBy(counts, String));
    return seen.reduce(
      (sum, { length }) => sum + (length - each) ** 2 / each,
      (cells - seen.length) * each,
    );
  };
  // Each bound is exceeded by chance once in a thousand.
  expect(chiSquare(upTo(4800).map((seed) => upTo(4).map(permutation(4, [seed]))), 24)).toBeLessThan(
    49.7,
  );
  const order = upTo(100_000).map(permutation(100_000, [1, 0]));
  const tenth = (index) => Math.floor(index / 10_000);
  expect(chiSquare(order.map((index, i) => [tenth(i), tenth(index)]), 100)).toBeLessThan(126.1);
  expect(chiSquare(order.map((index, i) => [tenth(order.at(i - 1)), tenth(index)]), 100))
    .toBeLessThan(126.1);
});

test("a shuffle of more than 2^32 examples reaches all of them", () => {
  const size = 2 ** 45 + 3;
  const indices = upTo(1000).map(permutation(size, [1]));
  expect(new Set(indices.map((index) => Math.floor(8 * index / size)))).toEqual(new Set(upTo(8)));
  expect(indices.every(Number.isSafeInteger)).toBe(true);
});

test("the orders that saved states rely on stay as they are", () => {
  const first = (size, shuffle) => upTo(6).map(epochOrder(size, normaliseShuffle(shuffle), 1));
  expect(first(10, { seed: 0 })).toEqual([6, 0, 8, 7, 2, 4]);
  expect(first(5e9, { seed: 2 ** 40 })).toEqual([
    1073954716,
    3630028435,
    4861850712,
    8079405,
    3023460949,
    3757106860,
  ]);
  expect(first(1000, { seed: 7, blockSize: 10 })).toEqual([892, 579, 966, 585, 86, 40]);
});

test("a block shuffle takes each window from a few runs of neighbours, and mixes them", () => {
  const indexAt = epochOrder(
    10_000,
    normaliseShuffle({ seed: 1, blockSize: 50, windowSize: 390 }),
    0,
  );
  const window = upTo(400).map((position) => indexAt(800 + position));
  const breaks = (indices) => indices.filter((index, i) => index !== indices[i - 1] + 1).length;
  expect(breaks(sorted(window))).toBeLessThanOrEqual(9);
  expect(breaks(window)).toBeGreaterThan(390);
});

test("epochs and seeds differ, and the first example of a shuffle comes from any shard", async () => {
  const read = (seed) => numbersIn(dataset.read({ shuffle: { seed }, epochs: 2 }));
  const both = await read(1);
  expect([sorted(both.slice(0, 23)), sorted(both.slice(23))]).toEqual([upTo(23), upTo(23)]);
  expect(both.slice(0, 23)).not.toEqual(both.slice(23));
  expect(await read(1)).toEqual(both);
  const firsts = await Promise.all(
    upTo(200).map(async (seed) => (await dataset.read({ shuffle: { seed } }).get(0)).n),
  );
  expect(new Set(firsts).size).toBe(23);
});

test("ranks interleave one global order, whatever the world size", async () => {
  const remainders = fc.constantFrom("keep", "drop", "pad");
  const counts = (max) => fc.integer({ min: 1, max });
  await fc.assert(
    fc.asyncProperty(
      shuffles,
      counts(23),
      counts(7),
      counts(3),
      remainders,
      async (shuffle, size, worldSize, epochs, remainder) => {
        const options = { split: `train[:${size}]`, shuffle, epochs };
        const whole = await numbersIn(dataset.read(options));
        const rounded = worldSize *
          (remainder === "drop" ? Math.floor : Math.ceil)(size / worldSize);
        const expected = remainder === "keep"
          ? whole
          : upTo(epochs).flatMap((epoch) =>
            upTo(rounded).map((i) => whole[epoch * size + i % size])
          );
        for (const rank of upTo(worldSize)) {
          const reader = dataset.read({ ...options, rank, worldSize, remainder });
          const own = expected.filter((_, i) => i % worldSize === rank);
          expect([reader.numExamples, await numbersIn(reader)]).toEqual([own.length, own]);
        }
      },
    ),
    { ...SEEDED, numRuns: 150 },
  );
});

test.each(LAYOUTS)(
  "%s shards give the same order to loops, batches and get, on any number of threads",
  async (format) => {
    // Long and short records make several tasks, pages and gaps.
    const pad = (n) => "x".repeat(n % 50 === 0 ? 30_000 : n % 200);
    const large = await open([1500, 700, 1800], { format, pad });
    for (const shuffle of [undefined, { seed: 3 }, { seed: 3, blockSize: 40 }]) {
      for (const [rank, worldSize] of [[0, 1], [2, 3], [70, 300]]) {
        const options = { split: "train[100:]", shuffle, rank, worldSize, epochs: 2 };
        const expected = upTo(2)
          .flatMap((epoch) =>
            upTo(3900).map(epochOrder(3900, shuffle && normaliseShuffle(shuffle), epoch))
          )
          .filter((_, i) => i % worldSize === rank).map((index) => 100 + index);
        const examples = await Array.fromAsync(large.read({ ...options, workers: 0 }));
        expect(examples).toEqual(expected.map((n) => ({ n, pad: pad(n) })));
        const reader = large.read({ ...options, workers: 1 + rank % 3 });
        expect((await Array.fromAsync(reader.batches(77))).flatMap(({ n }) => [...n])).toEqual(
          expected,
        );
        for (const index of [0, 9, expected.length - 1]) {
          expect((await reader.get(index)).n).toBe(
            expected[index],
          );
        }
      }
    }
  },
);

test("skip and limit apply to a rank's examples, and endless epochs keep repeating", async () => {
  const options = { shuffle: { seed: 2 }, rank: 1, worldSize: 2 };
  const whole = await numbersIn(dataset.read({ ...options, epochs: 9 }));
  const endless = dataset.read({ ...options, epochs: Infinity, skip: 5 });
  expect(endless.numExamples).toBe(Infinity);
  expect(await numbersIn(await take(endless, 90))).toEqual(whole.slice(5, 95));
  expect(await numbersIn(dataset.read({ ...options, epochs: 9, skip: 30, limit: 4 }))).toEqual(
    whole.slice(30, 34),
  );
  expect(await numbersIn(dataset.read({ skip: 99 }))).toEqual([]);
  expect(await numbersIn(dataset.read({ shuffle: false, skip: 20 }))).toEqual([20, 21, 22]);
  for (const empty of [{ split: "train[:0]" }, { rank: 0, worldSize: 24, remainder: "drop" }]) {
    expect(await numbersIn(dataset.read({ ...empty, epochs: Infinity }))).toEqual([]);
  }
});

test.each([
  [{ shuffle: true }, "shuffle takes a seed"],
  [{ shuffle: {} }, "shuffle needs a seed"],
  [{ shuffle: { seed: 0.5 } }, "shuffle.seed must be a whole number"],
  [{ shuffle: { seed: 1, windowSize: 5 } }, "needs shuffle.blockSize"],
  [{ epochs: 0 }, "epochs must be"],
  [{ worldSize: 2 }, "rank and worldSize must be given together"],
  [{ rank: 1 }, "rank and worldSize must be given together"],
  [{ rank: 2, worldSize: 2 }, "rank must be a whole number from 0 to 1"],
  [{ remainder: "fill" }, "remainder must be one of"],
  [{ workers: -1 }, "workers must be"],
])("%j is refused", (options, message) => {
  expect(() => dataset.read(options)).toThrow(message);
});

test("get refuses an index that a loop would not reach", async () => {
  for (const index of [-1, 23, 0.5, undefined]) {
    await expect(dataset.read().get(index)).rejects.toThrow(
      "index must be a whole number from 0 to 22",
    );
  }
});
