// Approximate quantiles in bounded memory (Manku, Rajagopalan and Lindsay). A value on level h has
// weight 2^h. A full level is sorted and promotes every second value, which shifts no rank by more
// than 2^h. There is no randomness, so the sum of those shifts is a guaranteed error bound.

import { countBelow } from "../../formats/shard_format.ts";

/** Fewer values than this are kept as they are. */
export const LEVEL_SIZE = 4096;

export interface QuantileSketch {
  levels: number[][];
  /**
   * How often each level has been halved. Halvings alternate between odd and even positions, so
   * most of the error cancels.
   */
  halvings: number[];
}

export function newQuantileSketch(): QuantileSketch {
  return { levels: [[]], halvings: [] };
}

export function addToQuantiles(sketch: QuantileSketch, value: number): void {
  if (sketch.levels[0]!.push(value) >= LEVEL_SIZE) compact(sketch);
}

export function mergeQuantiles(into: QuantileSketch, other: QuantileSketch): void {
  for (const [h, values] of other.levels.entries()) {
    into.levels[h] = (into.levels[h] ?? []).concat(values);
  }
  for (const [h, count] of other.halvings.entries()) {
    into.halvings[h] = (into.halvings[h] ?? 0) + count;
  }
  compact(into);
}

function compact({ levels, halvings }: QuantileSketch): void {
  for (let h = 0; h < levels.length; h++) {
    if (levels[h]!.length < LEVEL_SIZE) continue;
    const sorted = new Float64Array(levels[h]!).sort();
    const even = sorted.length & ~1;
    const above = levels[h + 1] ??= [];
    halvings[h] = (halvings[h] ?? 0) + 1;
    for (let i = halvings[h]! & 1; i < even; i += 2) above.push(sorted[i]!);
    levels[h] = even < sorted.length ? [sorted[even]!] : [];
  }
}

/**
 * Distinct numbers in ascending order, each with the count of values that are at most that number.
 */
export interface Ranks {
  values: number[];
  upTo: number[];
  count: number;
  /** An upper bound on the error of any count in `upTo`. */
  error: number;
}

export function ranksOfCounts(counts: [value: number, count: number][], error = 0): Ranks {
  const ranks: Ranks = { values: [], upTo: [], count: 0, error };
  for (const [value, count] of counts.sort(([a], [b]) => a - b)) {
    if (value !== ranks.values.at(-1)) ranks.values.push(value);
    ranks.upTo[ranks.values.length - 1] = ranks.count += count;
  }
  return ranks;
}

export function ranksOf({ levels, halvings }: QuantileSketch): Ranks {
  return ranksOfCounts(
    levels.flatMap((values, h) => values.map((value): [number, number] => [value, 2 ** h])),
    halvings.reduce((sum, count, h) => sum + count * 2 ** h, 0),
  );
}

/**
 * The quantile at `part / whole`: the smallest value that this share of the values does not exceed,
 * like NumPy's "inverted_cdf".
 */
export function quantileOf({ values, upTo, count }: Ranks, part: number, whole: number): number {
  return values[Math.min(countBelow(upTo, count * part / whole), values.length - 1)]!;
}

export function rankBelow({ values, upTo }: Ranks, limit: number): number {
  return upTo[countBelow(values, limit) - 1] ?? 0;
}
