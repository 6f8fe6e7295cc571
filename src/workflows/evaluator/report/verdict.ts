// Whether the evaluation passes, and how each threshold does.

import { html } from "hono/html";
import {
  type Content,
  headedTable,
  type Html,
  scroller,
  shorten,
} from "../../../platform/html/markup.ts";
import { formatCount, plural } from "../../../platform/text.ts";
import type { Evaluation, ThresholdResult } from "../evaluation.ts";
import { describeSlice } from "../slices.ts";
import { describeBounds } from "../thresholds.ts";
import { METRICS, metricValue, result } from "./format.ts";
import { anchorOf } from "./slice_tables.ts";

const MAX_LISTED = 8;

export function verdictOf({ passed, thresholds }: Evaluation): { word: string; banner: Html } {
  const { length } = thresholds;
  const failing = thresholds.filter(({ passed }) => !passed).length;
  const [kind, word, why] = length === 0
    ? ["", "Not judged", "No metric has a threshold"]
    : passed
    ? ["passes", "Passed", `${length} of ${plural(length, "threshold")} met`]
    : ["fails", "Failed", `${failing} of ${plural(length, "threshold")} not met`];
  return { word, banner: html`<p class="verdict ${kind}"><b>${word}</b> ${why}</p>` };
}

function inSlices(
  evaluation: Evaluation,
  { name, eachSlice, minExamples = 1, failedSlices }: ThresholdResult,
  shown: ReadonlySet<number>,
): Content {
  if (!eachSlice) return html`<span class="muted">Not checked</span>`;
  const { slices } = evaluation;
  const checked =
    slices.filter(({ numExamples, metrics }) =>
      numExamples >= minExamples && metrics[name] !== null
    ).length;
  const which = plural(checked, "slice") +
    (minExamples > 1 ? ` with at least ${plural(minExamples, "example")}` : "");
  if (failedSlices.length === 0) return checked > 0 ? `Met in ${which}` : "No slice to check";
  const largest = failedSlices.toSorted((a, b) => slices[b]!.numExamples - slices[a]!.numExamples);
  const items = largest.slice(0, MAX_LISTED).map((place) => {
    const text = html`<bdi>${shorten(describeSlice(slices[place]!.slice), 160)}</bdi>`;
    const link = shown.has(place) ? html`<a href="#${anchorOf(place)}">${text}</a>` : text;
    return html`<li>${link}: ${metricValue(evaluation, slices[place]!, name)}</li>`;
  });
  const rest = failedSlices.length - items.length;
  return html`
    Not met in ${formatCount(failedSlices.length)} of ${which}
    <ul>${items} ${rest > 0 && html`<li class="muted">and ${formatCount(rest)} more</li>`}</ul>
  `;
}

/** `shown` holds the indices of the slices that can be linked to. */
export function thresholdTable(evaluation: Evaluation, shown: ReadonlySet<number>): Html {
  const rows = evaluation.thresholds.map((threshold) =>
    html`
      <tr>
        <td>${result(threshold.passed)}</td>
        <th scope="row">${METRICS[threshold.name].title}</th>
        <td data-name="Must be">${describeBounds(threshold)}</td>
        <td data-name="All examples">
          ${metricValue(evaluation, evaluation.overall, threshold.name)}
          ${!threshold.passedOverall && result(false)}
        </td>
        <td data-name="Slices">${inSlices(evaluation, threshold, shown)}</td>
      </tr>
    `
  );
  const heads = ["Result", "Metric", "Must be", "All examples", "Slices"]
    .map((text) => html`<th scope="col">${text}</th>`);
  return scroller("Thresholds", headedTable("sheet thresholds", heads, rows));
}
