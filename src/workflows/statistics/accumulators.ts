// The accumulators of one feature's statistics, in a form that can pass between stages.

import { type DistinctSketch, mergeDistinct } from "../sketches/distinct.ts";
import { type FrequentSketch, mergeFrequent } from "../sketches/frequent.ts";
import { addToMoments, mergeMoments, type Moments, newMoments } from "../sketches/moments.ts";
import {
  addToQuantiles,
  mergeQuantiles,
  newQuantileSketch,
  type QuantileSketch,
} from "../sketches/quantiles.ts";

export const MEASURES = [
  "numbers",
  "lengths",
  "listLengths",
  "heights",
  "widths",
  "channels",
  "fileBytes",
] as const;

/** A part of `FeatureStatistics` that is a `NumberSummary`. */
export type Measure = typeof MEASURES[number];

export interface NumberAccumulator {
  moments: Moments;
  quantiles: QuantileSketch;
}

/** Truncated text is wrapped in an array. */
export type KeptValue = number | bigint | string | [start: string];

export interface FeatureAccumulator {
  count: number;
  missing: number;
  nans: number;
  infinities: number;
  measures: Partial<Record<Measure, NumberAccumulator>>;
  values?: { frequent: FrequentSketch<KeptValue>; distinct: DistinctSketch };
}

export function newNumberAccumulator(): NumberAccumulator {
  return { moments: newMoments(), quantiles: newQuantileSketch() };
}

export function addNumber({ moments, quantiles }: NumberAccumulator, value: number): void {
  addToMoments(moments, value);
  addToQuantiles(quantiles, value);
}

export function mergeNumbers(into: NumberAccumulator, other: NumberAccumulator): void {
  mergeMoments(into.moments, other.moments);
  mergeQuantiles(into.quantiles, other.quantiles);
}

export function newFeatureAccumulator(): FeatureAccumulator {
  return { count: 0, missing: 0, nans: 0, infinities: 0, measures: {} };
}

export function mergeFeatureAccumulators(
  into: FeatureAccumulator,
  other: FeatureAccumulator,
): void {
  for (const name of ["count", "missing", "nans", "infinities"] as const) into[name] += other[name];
  for (const measure of MEASURES) {
    const more = other.measures[measure];
    if (more) mergeNumbers(into.measures[measure] ??= newNumberAccumulator(), more);
  }
  if (!into.values || !other.values) return void (into.values ??= other.values);
  mergeFrequent(into.values.frequent, other.values.frequent);
  mergeDistinct(into.values.distinct, other.values.distinct);
}
