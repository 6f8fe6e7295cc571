// The commonest values of a feature, with their share of each split.

import { html } from "hono/html";
import type { Content } from "../../platform/html/markup.ts";
import { formatCount } from "../../platform/text.ts";
import type { FeatureStatistics } from "../../workflows/statistics/statistics.ts";
import { namedBar } from "./charts.ts";
import { type Series, shareChart } from "./share_chart.ts";

/** The number of values that are visible at first, and the number after expanding. */
const [OPEN_VALUES, MAX_VALUES] = [8, 50];

/** Truncated texts with the same prefix count as one value. */
function countsOf({ top }: FeatureStatistics): Map<string, number> {
  const counts = new Map<string, number>();
  for (const { value, count, cut } of top!.values) {
    const text = `${value}${cut ? "…" : ""}`;
    counts.set(text, (counts.get(text) ?? 0) + count);
  }
  return counts;
}

/** The count of a value that a split does not list. */
function unlisted({ top, distinct }: FeatureStatistics): number | { atMost: number } {
  const { values, error } = top!;
  const listsAll = distinct!.exact && values.length === distinct!.count;
  return listsAll ? 0 : { atMost: (values.at(-1)?.count ?? 0) + error };
}

export function topValuesChart(
  label: string,
  splits: readonly (Omit<Series, "total"> & { feature: FeatureStatistics })[],
): Content {
  const series = splits.filter(({ feature }) => feature.top)
    .map((split) => ({ ...split, total: split.feature.count, counts: countsOf(split.feature) }));
  // Splits have equal weight, so that values that are common in a small split are shown too.
  const weights = new Map<string, number>();
  for (const { counts, total } of series) {
    for (const [text, count] of counts) weights.set(text, (weights.get(text) ?? 0) + count / total);
  }
  const bars = [...weights].sort(([, a], [, b]) => b - a).slice(0, MAX_VALUES).map(([text]) => ({
    ...namedBar(text),
    counts: series.map(({ counts, feature }) => counts.get(text) ?? unlisted(feature)),
  }));
  const isCut = weights.size > bars.length || series.some(({ feature }) => unlisted(feature) !== 0);
  const error = Math.max(...series.map(({ feature }) => feature.top!.error));
  const notes = [
    isCut && `Only the ${formatCount(bars.length)} commonest values are shown.`,
    error > 0 && `From a sketch: a value's count may be too low by ${formatCount(error)}.`,
  ].filter(Boolean);
  // Folding one or two rows away saves nothing.
  const open = bars.length > OPEN_VALUES + 2 ? OPEN_VALUES : Infinity;
  return [
    shareChart(label, "Value", series, bars, open),
    notes.length > 0 && html`<p class="muted">${notes.join(" ")}</p>`,
  ];
}
