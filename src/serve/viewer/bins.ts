import { rangeOf } from "./pixels.ts";

const MOST_BINS = 30;

/** The numbers from `start` up to, but without, `end`. */
export interface Bin {
  start: number;
  end: number;
  count: number;
}

/** Bins of one round width for finite numbers. Whole numbers get bins that start at whole numbers. */
export function binsOf(numbers: readonly number[]): Bin[] {
  if (numbers.length === 0) return [];
  const [least, greatest] = rangeOf(numbers);
  const isWhole = numbers.every(Number.isInteger);
  // Dividing first keeps the widest range from overflowing.
  const rough = Math.max(greatest / MOST_BINS - least / MOST_BINS, isWhole ? 1 : 0);
  const power = Number(`1e${Math.floor(Math.log10(rough))}`);
  const width = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(least / width);
  // Numbers that are closer together than their own precision make one bin.
  if (!(Math.abs(first) < 1e14)) return [{ start: least, end: greatest, count: numbers.length }];
  const edge = (i: number): number => Number(((first + i) * width).toPrecision(15));
  const bins: Bin[] = [];
  for (let i = edge(0) > least ? -1 : 0; edge(i) <= greatest; i++) {
    if (edge(i + 1) > least) bins.push({ start: edge(i), end: edge(i + 1), count: 0 });
  }
  for (const number of numbers) bins.find(({ end }) => number < end)!.count++;
  return bins;
}
