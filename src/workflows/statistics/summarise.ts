// Turns one feature's accumulators, one for each split, into its statistics.

import { compareValues } from "../../data/key.ts";
import type { LeafLayout } from "../../dataset/read/columns/layout.ts";
import { estimateDistinct } from "../sketches/distinct.ts";
import { KEPT } from "../sketches/frequent.ts";
import { deviationOf } from "../sketches/moments.ts";
import {
  quantileOf,
  rankBelow,
  type Ranks,
  ranksOf,
  ranksOfCounts,
} from "../sketches/quantiles.ts";
import { type FeatureAccumulator, type KeptValue, type Measure, MEASURES } from "./accumulators.ts";
import { binsOf } from "./bins.ts";
import { holdsList, valueTypeOf } from "./column_aggregator.ts";
import type { FeatureStatistics, Histogram, NumberSummary, TopValue } from "./statistics.ts";

/** Labels and text with up to this many distinct values list all of them. */
const ALL_LISTED = 1000;
const MOST_LISTED = 50;

export function summarise(
  leaf: LeafLayout,
  accumulators: readonly FeatureAccumulator[],
): FeatureStatistics[] {
  const type = valueTypeOf(leaf);
  const all = accumulators.map((
    { count, missing, nans, infinities, values },
  ): FeatureStatistics => ({
    type,
    isList: holdsList(leaf),
    count,
    missing,
    ...type === "float" && { nans, infinities },
    ...values && summariseValues(leaf, values, count - nans - infinities),
  }));
  for (const measure of MEASURES) {
    const isNarrow = measure === "numbers" && type === "float" && leaf.dtype !== "float64";
    for (const [i, summary] of summariseNumbers(accumulators, measure, isNarrow).entries()) {
      if (summary) all[i]![measure] = summary;
    }
  }
  return all;
}

function summariseValues(
  leaf: LeafLayout,
  { frequent: { counts, values, error }, distinct }: NonNullable<FeatureAccumulator["values"]>,
  total: number,
): Pick<FeatureStatistics, "distinct" | "top"> {
  const { spec } = leaf;
  const type = valueTypeOf(leaf);
  const shown = (value: KeptValue): TopValue["value"] => {
    if (type === "boolean") return value !== 0;
    if (spec.kind === "classLabel") return spec.names?.[value as number] ?? value as number;
    return typeof value === "number" ? value : String(value);
  };
  const listsAll = (type === "text" || type === "label") && !error && counts.length <= ALL_LISTED;
  const top = values.map((value, i) => ({ value, count: counts[i]! }))
    .sort((a, b) => b.count - a.count || compareValues([a.value].flat(), [b.value].flat()))
    .slice(0, listsAll ? ALL_LISTED : MOST_LISTED)
    .map(({ value, count }): TopValue =>
      Array.isArray(value) ? { value: value[0], count, cut: true } : { value: shown(value), count }
    );
  const count = error
    ? Math.min(total, Math.max(2 * KEPT, estimateDistinct(distinct)))
    : counts.length;
  return { distinct: { count, exact: !error }, top: { values: top, error } };
}

/** If every distinct number has an exact count, exact ranks are computed from those. */
function ranksIn({ measures, values }: FeatureAccumulator, measure: Measure): Ranks {
  const frequent = measure === "numbers" && values?.frequent;
  return frequent && frequent.error === 0
    ? ranksOfCounts(frequent.values.map((value, i) => [Number(value), frequent.counts[i]!]))
    : ranksOf(measures[measure]!.quantiles);
}

/** `isNarrow` says that the numbers are floats of at most 32 bits. */
function summariseNumbers(
  accumulators: readonly FeatureAccumulator[],
  measure: Measure,
  isNarrow: boolean,
): (NumberSummary | undefined)[] {
  const found = accumulators.map((accumulator) => {
    const moments = accumulator.measures[measure]?.moments;
    if (!moments?.count) return undefined;
    const ranks = ranksIn(accumulator, measure);
    const quantiles = Array.from({ length: 101 }, (_, i) => quantileOf(ranks, i, 100));
    [quantiles[0], quantiles[100]] = [moments.min, moments.max];
    return { moments, ranks, quantiles };
  });
  const edges = edgesFor(found.flatMap((split) => split?.quantiles ?? []), isNarrow);
  const finite = (number: number): number | null => Number.isFinite(number) ? number : null;
  return found.map((split) => {
    if (!split) return undefined;
    const { moments, ranks, quantiles } = split;
    return {
      count: moments.count,
      mean: finite(moments.mean),
      std: finite(deviationOf(moments)),
      min: moments.min,
      max: moments.max,
      quantiles,
      rankError: ranks.error / moments.count,
      histogram: histogramOf(ranks, edges, isNarrow),
    };
  });
}

/**
 * Chooses the bin edges. The float32 nearest to 0.7 is slightly less than 0.7, but belongs in the
 * bin that starts there. So for narrow floats, edges are chosen from 7 significant digits and
 * compared as float32.
 */
function edgesFor(sample: number[], isNarrow: boolean): number[] {
  const numbers = isNarrow ? sample.map((number) => Number(number.toPrecision(7))) : sample;
  const bins = binsOf(numbers.sort((a, b) => a - b)).filter(({ tail }) => !tail);
  if (bins.length > 1) {
    return [bins[0]!.start, ...bins.map(({ end }) => end)].filter(Number.isFinite);
  }
  return [
    sample.reduce((a, b) => Math.min(a, b), Infinity),
    sample.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
}

function histogramOf(ranks: Ranks, edges: number[], isNarrow: boolean): Histogram {
  const limits = isNarrow ? edges.map(Math.fround) : edges;
  const below = limits.map((limit) => rankBelow(ranks, limit));
  below[below.length - 1] = ranks.upTo[ranks.values.indexOf(limits.at(-1)!)] ?? below.at(-1)!;
  return {
    edges,
    counts: below.slice(1).map((rank, i) => rank - below[i]!),
    below: below[0]!,
    above: ranks.count - below.at(-1)!,
  };
}
