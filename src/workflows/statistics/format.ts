// Statistics as text for a terminal.

import { formatCount, formatTable, plural, quote } from "../../platform/text.ts";
import type { FeatureStatistics, NumberSummary, Statistics } from "./statistics.ts";

/** Integers keep all their digits. Other numbers get five significant digits. */
export function formatStatistic(number: number | null): string {
  if (number === null) return "-";
  if (Math.abs(number) >= 1e15) return Number(number.toPrecision(5)).toExponential();
  const isLong = Number.isInteger(number) || Math.abs(number) >= 1e4;
  return isLong ? formatCount(number) : String(Number(number.toPrecision(5)));
}

export function formatShare(part: number, whole: number): string {
  const percent = 100 * part / whole;
  if (part > 0 && percent < 0.05) return "under 0.1%";
  return part < whole && percent >= 99.95 ? "over 99.9%" : `${Number(percent.toFixed(1))}%`;
}

function formatRange({ min, max, quantiles }: NumberSummary): string {
  const [least, median, greatest] = [min, quantiles[50]!, max].map(formatStatistic);
  return min === max ? least! : `${least} to ${greatest} (median ${median})`;
}

/**
 * Whether a feature is free text, which is described by length instead of by its commonest values.
 */
function isFree({ type, distinct, count }: FeatureStatistics): boolean {
  return type === "text" && 4 * (distinct?.count ?? 0) > Math.max(count, 40);
}

function describeValues(feature: FeatureStatistics, byLength: boolean): string {
  const { numbers, top, lengths, listLengths, heights, widths, count } = feature;
  const commonest = !byLength && !numbers &&
    top?.values.slice(0, 3).map(({ value, count: times }) => {
      const text = typeof value === "string" && quote(value.replace(/(?<=^.{24}).{2,}/su, "…"));
      return `${text || value} ${formatShare(times, count)}`;
    }).join(", ");
  return [
    numbers && formatRange(numbers),
    numbers && `mean ${formatStatistic(numbers.mean)}, std ${formatStatistic(numbers.std)}`,
    commonest || (lengths && `length ${formatRange(lengths)}`),
    heights && widths && `height ${formatRange(heights)}, width ${formatRange(widths)}`,
    listLengths && `${formatRange(listLengths)} per example`,
    feature.nans && `${formatCount(feature.nans)} NaN`,
    feature.infinities && `${formatCount(feature.infinities)} infinite`,
  ].filter(Boolean).join("; ");
}

/** Each feature has a line for each split, so that they can be compared. */
export function formatStatistics({ splits }: Statistics): string {
  const all = Object.entries(splits);
  const rows = Object.entries(all[0]![1].features).flatMap(([name, { type, isList }]) =>
    all.map(([split, { numExamples, features }], i) => {
      const { missing, distinct } = features[name]!;
      return [
        i === 0 ? name : "",
        i === 0 ? `${type}${isList ? " list" : ""}` : "",
        split,
        missing === 0 ? "0" : `${formatCount(missing)} (${formatShare(missing, numExamples)})`,
        distinct ? `${distinct.exact ? "" : "~"}${formatCount(distinct.count)}` : "",
        describeValues(features[name]!, isFree(all[0]![1].features[name]!)),
      ];
    })
  );
  return [
    "Splits",
    ...formatTable(all.map(([split, { numExamples }]) => [split, plural(numExamples, "example")])),
    "Features",
    ...formatTable([["name", "type", "split", "missing", "distinct", "values"], ...rows]),
  ].join("\n");
}
