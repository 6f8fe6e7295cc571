// Chooses the bins of histograms.

import type { NumberSummary } from "./statistics.ts";

const MOST_BINS = 30;

/** The numbers from `start` up to but excluding `end`. */
export interface Bin {
  start: number;
  end: number;
  count: number;
  /** Set on a bin that holds everything beyond the other bins on that side. */
  tail?: "low" | "high";
  /** True if the bin includes its `end`, or, for a high tail, excludes its `start`. */
  shifted?: boolean;
}

/**
 * Drops outliers beyond Tukey's far fences, if they would squeeze the other numbers into a third of
 * a chart.
 */
function bulkOf(sorted: number[]): number[] {
  const quartiles = (numbers: number[]): [number, number] => {
    const quarter = Math.floor(numbers.length / 4);
    return [numbers[quarter]!, numbers.at(-1 - quarter)!];
  };
  let [low, high] = quartiles(sorted);
  // If most numbers are equal, take the scale from the distinct values.
  if (low === high) [low, high] = quartiles([...new Set(sorted)]);
  const reach = 3 * (high - low);
  const bulk = sorted.filter((number) => number >= low - reach && number <= high + reach);
  const span = (numbers: number[]): number => numbers.at(-1)! - numbers[0]!;
  return span(sorted) > 3 * span(bulk) ? bulk : sorted;
}

/** Bins sorted, finite numbers: even bins for the bulk, and one bin for each side's outliers. */
export function binsOf(sorted: number[]): Bin[] {
  if (sorted.length === 0) return [];
  const bins = evenBins(bulkOf(sorted)) ?? evenBins(sorted);
  const [least, greatest] = [sorted[0]!, sorted.at(-1)!];
  if (!bins) return [{ start: least, end: greatest, count: sorted.length }];
  const [start, end] = [bins[0]!.start, bins.at(-1)!.end];
  if (least < start) bins.unshift({ start: -Infinity, end: start, count: 0, tail: "low" });
  if (greatest >= end) bins.push({ start: end, end: Infinity, count: 0, tail: "high" });
  for (const number of sorted) bins.find(({ end }) => number < end)!.count++;
  return bins;
}

/**
 * The bins of each split's stored histogram. All splits get the same bins, including any tail bin
 * that one of them needs. `isWhole` means that the numbers are integers.
 */
export function storedBins(summaries: readonly NumberSummary[], isWhole: boolean): Bin[][] {
  const [hasLow, hasHigh] = (["below", "above"] as const).map((side) =>
    summaries.some(({ histogram }) => histogram[side] > 0)
  );
  return summaries.map(({ histogram: { edges, counts, below, above } }) => {
    const bins = counts.map((count, i): Bin => ({ start: edges[i]!, end: edges[i + 1]!, count }));
    const last = bins.at(-1)!;
    // A stored histogram's last bin includes its end.
    if (!isWhole) last.shifted = true;
    else if (summaries.some(({ max }) => max >= last.end)) last.end++;
    if (hasLow) bins.unshift({ start: -Infinity, end: edges[0]!, count: below, tail: "low" });
    if (hasHigh) {
      bins.push({ start: last.end, end: Infinity, count: above, tail: "high", shifted: !isWhole });
    }
    return bins;
  });
}

/** Empty bins of one round width. Whole numbers get bins that start at whole numbers. */
function evenBins(numbers: number[]): Bin[] | undefined {
  const [least, greatest] = [numbers[0]!, numbers.at(-1)!];
  const isWhole = numbers.every(Number.isInteger);
  // Dividing first keeps the widest range from overflowing.
  const rough = Math.max(greatest / MOST_BINS - least / MOST_BINS, isWhole ? 1 : 0);
  const power = Number(`1e${Math.floor(Math.log10(rough))}`);
  const width = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(least / width);
  // Give up if the range is too narrow for a float's precision to separate the edges.
  if (!(Math.abs(first) < 1e14)) return undefined;
  const edge = (i: number): number => Number(((first + i) * width).toPrecision(15));
  const bins: Bin[] = [];
  for (let i = edge(0) > least ? -1 : 0; edge(i) <= greatest; i++) {
    if (edge(i + 1) > least) bins.push({ start: edge(i), end: edge(i + 1), count: 0 });
  }
  return bins;
}
