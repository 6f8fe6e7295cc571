// Each sketch keeps its stated bound, however its values are divided among tasks.

import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { countBelow } from "../../src/formats/shard_format.ts";
import {
  addToDistinct,
  estimateDistinct,
  newDistinctSketch,
} from "../../src/workflows/sketches/distinct.ts";
import {
  FrequentCounter,
  KEPT,
  mergeFrequent,
  newFrequentSketch,
} from "../../src/workflows/sketches/frequent.ts";
import { HASH, hashBytes, hashNumber } from "../../src/workflows/sketches/hash.ts";
import { LEVEL_SIZE, rankBelow, ranksOf } from "../../src/workflows/sketches/quantiles.ts";
import {
  addNumber,
  mergeNumbers,
  newNumberAccumulator,
} from "../../src/workflows/statistics/accumulators.ts";
import { SEEDED } from "../support/records.ts";

const scatter = (i) => Math.imul(i + 1, 0x9e3779b1) >>> 0;
const SHAPES = [
  (i) => i,
  (i) => -i,
  scatter,
  (i) => i % 7,
  (i) => Math.floor(2 ** 32 / (1 + scatter(i))),
  (i) => i % 2 ? 0 : i,
];

/** Some numbers, in one list for each task. */
const tasks = fc.tuple(
  fc.constantFrom(...SHAPES),
  fc.array(fc.nat(20_000), { minLength: 1, maxLength: 6 }),
).map(([shape, sizes]) => {
  let i = 0;
  return sizes.map((size) => Array.from({ length: size }, () => shape(i++) + 0));
});
const FEW = { ...SEEDED, numRuns: 25 };

test("rank errors are within the sketch's reported error, which is within the bound", () => {
  fc.assert(
    fc.property(tasks, (parts) => {
      const total = newNumberAccumulator();
      for (const part of parts) {
        const own = newNumberAccumulator();
        for (const value of part) addNumber(own, value);
        mergeNumbers(total, own);
      }
      const sorted = new Float64Array(parts.flat()).sort();
      const ranks = ranksOf(total.quantiles);
      expect([ranks.count, total.moments.count]).toEqual([sorted.length, sorted.length]);
      const levels = Math.max(0, Math.floor(Math.log2(sorted.length / LEVEL_SIZE)) + 1);
      expect(ranks.error).toBeLessThanOrEqual(levels * sorted.length / LEVEL_SIZE);
      const worst = sorted.reduce(
        (most, value) =>
          Math.max(most, Math.abs(rankBelow(ranks, value) - countBelow(sorted, value))),
        0,
      );
      expect(worst).toBeLessThanOrEqual(ranks.error);
      expect(total.quantiles.levels.every(({ length }) => length < LEVEL_SIZE)).toBe(true);
    }),
    FEW,
  );
});

test("no count is too high, or too low by more than the error", () => {
  fc.assert(
    fc.property(tasks, (parts) => {
      const [total, truth] = [newFrequentSketch(), new Map()];
      for (const part of parts) {
        const own = newFrequentSketch();
        const counter = new FrequentCounter(own);
        for (const value of part) {
          truth.set(value, (truth.get(value) ?? 0) + 1);
          hashNumber(value);
          if (!counter.count(HASH[0], HASH[1], 1)) counter.insert(HASH[0], HASH[1], 1, value);
        }
        mergeFrequent(total, own);
      }
      const found = new Map(total.values.map((value, i) => [value, total.counts[i]]));
      const shortfalls = [...truth].map(([value, count]) => count - (found.get(value) ?? 0));
      expect(shortfalls.filter((short) => short < 0 || short > total.error)).toEqual([]);
      expect(total.error).toBeLessThanOrEqual(
        truth.size < 2 * KEPT ? 0 : parts.flat().length / KEPT,
      );
      expect(found.size).toBeLessThan(2 * KEPT);
    }),
    FEW,
  );
});

test("the count of distinct texts has the stated standard error", () => {
  const bytes = Buffer.alloc(40);
  const view = new DataView(bytes.buffer, bytes.byteOffset, 40);
  const errors = Array.from({ length: 24 }, (_, trial) => {
    const [sketch, count] = [newDistinctSketch(), [5000, 40_000, 100_000][trial % 3]];
    for (let i = 0; i < count; i++) {
      hashBytes(view, 0, bytes.write(`user ${trial}/${i}`));
      addToDistinct(sketch, HASH[0], HASH[1]);
    }
    return estimateDistinct(sketch) / count - 1;
  });
  expect(Math.hypot(...errors) / Math.sqrt(errors.length)).toBeLessThan(0.011);
  expect(estimateDistinct(newDistinctSketch())).toBe(0);
});
