// The card for one feature: a table with a column for each split, next to a chart of the
// distribution.

import { html } from "hono/html";
import {
  aside,
  type Content,
  headedTable,
  type Html,
  scroller,
  shorten,
} from "../../platform/html/markup.ts";
import { formatCount } from "../../platform/text.ts";
import type { Measure } from "../../workflows/statistics/accumulators.ts";
import { storedBins } from "../../workflows/statistics/bins.ts";
import { formatShare, formatStatistic } from "../../workflows/statistics/format.ts";
import type { FeatureStatistics, NumberSummary } from "../../workflows/statistics/statistics.ts";
import { chartCard } from "./charts.ts";
import { shareHistogram } from "./histogram.ts";
import { type Series, seriesHeads } from "./share_chart.ts";
import { topValuesChart } from "./top_values.ts";

/** The feature in one split. */
export interface InSplit extends Omit<Series, "total"> {
  numExamples: number;
  feature: FeatureStatistics;
}

/** A table row. One without `figure` is a heading. */
type Row = [name: string, figure?: (split: InSplit) => Content];

const TITLES: Record<Measure, string> = {
  numbers: "Value",
  lengths: "Length",
  heights: "Height",
  widths: "Width",
  channels: "Channels",
  fileBytes: "File bytes",
  listLengths: "List length",
};

const FIGURES: Record<string, (summary: NumberSummary) => number | null> = {
  Mean: ({ mean }) => mean,
  Deviation: ({ std }) => std,
  Minimum: ({ min }) => min,
  "Lower quartile": ({ quantiles }) => quantiles[25]!,
  Median: ({ quantiles }) => quantiles[50]!,
  "Upper quartile": ({ quantiles }) => quantiles[75]!,
  Maximum: ({ max }) => max,
};

function countRows(splits: readonly InSplit[]): Row[] {
  const rare = ([["NaN", "nans"], ["Infinite", "infinities"]] as const)
    .filter(([, key]) => splits.some(({ feature }) => feature[key]))
    .map(([name, key]): Row => [name, ({ feature }) => formatCount(feature[key] ?? 0)]);
  return [
    ["Count", ({ feature }) => formatCount(feature.count)],
    ["Missing", ({ feature: { missing }, numExamples }) => [
      missing > 0 && [aside(formatShare(missing, numExamples)), " "],
      formatCount(missing),
    ]],
    ...rare,
    [
      "Distinct",
      ({ feature: { distinct } }) =>
        distinct && `${distinct.exact ? "" : "~"}${formatCount(distinct.count)}`,
    ],
  ];
}

function rowOf(name: string, measure: Measure, figure: typeof FIGURES[string]): Row {
  return [name, ({ feature }) => feature[measure] && formatStatistic(figure(feature[measure]))];
}

/** A row that no split has a figure for is left out. */
function figures(label: string, head: string, splits: readonly InSplit[], rows: Row[]): Html {
  const body = rows.map(([name, figure]) => {
    if (!figure) {
      return html`
        <tr class="part">
          <th colspan="${splits.length + 1}">${name}</th>
        </tr>
      `;
    }
    const cells = splits.map(figure);
    return cells.some(Boolean) && html`
      <tr>
        <th scope="row">${name}</th>
        ${cells.map((cell) => html`<td class="right">${cell ?? aside("–")}</td>`)}
      </tr>
    `;
  });
  const heads = [head ? html`<th scope="col">${head}</th>` : html`<td></td>`, seriesHeads(splits)];
  return scroller(`Figures of ${label}`, headedTable("figures", heads, body));
}

function histogramOf(label: string, measure: Measure, splits: readonly InSplit[]): Content {
  const filled = splits.filter(({ feature }) => feature[measure]);
  const summaries = filled.map(({ feature }) => feature[measure]!);
  const series = filled.map((split, i) => ({ ...split, total: summaries[i]!.count }));
  const isWhole = measure !== "numbers" || splits[0]!.feature.type === "integer";
  const error = Math.max(...summaries.map(({ rankError }) => rankError));
  // A bound is rounded up.
  const bound = (share: number): string => `${Math.ceil(share * 1e4) / 100}%`;
  return [
    shareHistogram(label, TITLES[measure], series, storedBins(summaries, isWhole), isWhole),
    error > 0 && html`
      <p class="muted">
        From a sketch: a quartile's rank may be off by ${bound(error)} of the values, and a bin by
        ${bound(2 * error)}.
      </p>
    `,
  ];
}

/** Text is charted by its values if they occur twice or more on average. */
function hasClasses(splits: readonly InSplit[]): boolean {
  return splits.some(({ feature: { type, top, distinct, count } }) =>
    top?.values.length &&
    (type === "text"
      ? distinct!.count <= Math.max(2, count / 2)
      : type === "label" || type === "boolean")
  );
}

function panel(table: Html, chart: Content): Html {
  return html`
    <div class="measure">
      ${table}
      <div>${chart}</div>
    </div>
  `;
}

export function statisticsCard(name: string, splits: readonly InSplit[]): Html {
  const { type, isList } = splits[0]!.feature;
  const label = shorten(name);
  const ends = (measure: Measure): Set<number> =>
    new Set(splits.flatMap(({ feature: { [measure]: one } }) => one ? [one.min, one.max] : []));
  const byClass = hasClasses(splits);
  // Omit the lengths when text is charted by value, because they add nothing.
  const measures = (Object.keys(TITLES) as Measure[])
    .filter((measure) => ends(measure).size > 0 && !(byClass && measure === "lengths"));
  const varied = measures.filter((measure) => measure === "numbers" || ends(measure).size > 1);
  const counts = [
    ...countRows(splits),
    ...measures.filter((measure) => !varied.includes(measure))
      .map((measure) => rowOf(TITLES[measure], measure, ({ min }) => min)),
  ];
  const panels = varied.map((measure, i) => {
    const isFirst = i === 0 && !byClass;
    const about = measure === "numbers" ? label : `${label}: ${TITLES[measure].toLowerCase()}`;
    const rows = Object.entries(FIGURES).map(([row, of]) => rowOf(row, measure, of));
    // These rows follow the counts, so they need a heading.
    if (isFirst && measure !== "numbers") rows.unshift([TITLES[measure]]);
    return panel(
      figures(about, isFirst ? "" : TITLES[measure], splits, isFirst ? [...counts, ...rows] : rows),
      histogramOf(about, measure, splits),
    );
  });
  if (byClass || panels.length === 0) {
    panels.unshift(
      panel(figures(label, "", splits, counts), byClass && topValuesChart(label, splits)),
    );
  }
  return chartCard(name, isList ? `${type} list` : type, panels);
}
