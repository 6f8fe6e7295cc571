import { html } from "hono/html";
import { leavesOf } from "../../features/spec.ts";
import { aside, type Content, type Html } from "../../platform/html/markup.ts";
import { copyable, emptyState, problem } from "../../platform/html/widgets.ts";
import { formatBytes, formatCount, plural, quoteAll } from "../../platform/text.ts";
import { baseSplitOf, type Statistics } from "../../workflows/statistics/statistics.ts";
import { decodableRoot } from "./columns.ts";
import { datasetPage, someOf, undecodableNote } from "./dataset_frame.ts";
import { linkTo, type SplitRequest, wholeNumber } from "./links.ts";
import { damageOf } from "./read_examples.ts";
import { swatch } from "./share_chart.ts";
import { statsCommandOf } from "./snippets.ts";
import { statisticsCard } from "./statistics_card.ts";
import { MOST_BYTES_COMPUTED, statisticsFor } from "./statistics_source.ts";

const MOST_FEATURES = 24;
/**
 * The most splits shown besides the base split. With more, a histogram's bars are too thin to
 * compare.
 */
const MOST_OTHERS = 4;

function howToCompute({ served }: SplitRequest): Html {
  const { command, note } = statsCommandOf(served);
  return html`
    <div class="empty">
      <h2>No statistics yet</h2>
      <p>
        The viewer computes them for datasets of up to ${formatBytes(MOST_BYTES_COMPUTED)}. For
        this one, run the command below and reload the page.
      </p>
      ${copyable("Command", command)}
      <p>${note}</p>
    </div>
  `;
}

/** The base split is on every page, so that each of the others can be compared with it. */
function someSplits(
  visit: SplitRequest,
  statistics: Statistics,
): { names: string[]; from?: number; note?: Html } {
  const base = baseSplitOf(statistics);
  const others = Object.keys(statistics.splits).filter((name) => name !== base);
  if (others.length <= MOST_OTHERS) return { names: [base, ...others] };
  const from = Math.min(wholeNumber(visit, "from") ?? 0, others.length - 1);
  const end = Math.min(others.length, from + MOST_OTHERS);
  const column = wholeNumber(visit, "column");
  const link = (from: number, text: string): Html =>
    html`<a href="${linkTo("statistics", visit, { column, from })}">${text}</a>`;
  const note = html`
    <p class="note">
      Splits 1 and ${formatCount(from + 2)}–${formatCount(end + 1)} of
      ${formatCount(others.length + 1)}.
      ${from > 0 && link(Math.max(0, from - MOST_OTHERS), "Earlier splits")}
      ${end < others.length && link(end, "Later splits")}
    </p>
  `;
  return { names: [base, ...others.slice(from, end)], from, note };
}

function cards(visit: SplitRequest, statistics: Statistics): Content {
  const { names, from, note: splitsNote } = someSplits(visit, statistics);
  const splits = names.map((name, i) => ({
    name,
    kind: `series-${i}`,
    ...statistics.splits[name]!,
  }));
  const features = Object.keys(splits[0]!.features);
  const { shown, note } = someOf(visit, "statistics", features, MOST_FEATURES, { from });
  const absent = visit.served.dataset.splits.map(({ name }) => name)
    .filter((name) => !Object.hasOwn(statistics.splits, name));
  const legend = splits.map((split) =>
    html`<li>${swatch(split)} ${aside(plural(split.numExamples, "example"))}</li>`
  );
  return [
    html`
      <div class="toolbar">
        <ul class="legend" aria-label="Splits">${legend}</ul>
        <span class="gap"></span>
        <span class="muted">Charts show shares of each split</span>
      </div>
    `,
    absent.length > 0 &&
    html`<p class="note">The workflow's statistics do not cover all of ${quoteAll(absent)}.</p>`,
    splitsNote,
    note,
    undecodableNote(visit),
    shown.map((name) =>
      statisticsCard(name, splits.map((split) => ({ ...split, feature: split.features[name]! })))
    ),
  ];
}

async function bodyOf(visit: SplitRequest): Promise<Content> {
  const { dataset } = visit.served;
  if (dataset.splits.every(({ numExamples }) => numExamples === 0)) {
    return emptyState("No examples", "This dataset is empty.");
  }
  if (leavesOf(decodableRoot(dataset)).length === 0) {
    return emptyState("Nothing to count", "This dataset has no feature that Shardline can decode.");
  }
  let statistics;
  try {
    statistics = await statisticsFor(dataset);
  } catch (error) {
    const charts = html`<a href="${linkTo("charts", visit)}">Charts</a>`;
    return [
      problem(damageOf(visit, error)),
      emptyState("No statistics", html`They need every example. ${charts} skip damaged ones.`),
    ];
  }
  return statistics ? cards(visit, statistics) : howToCompute(visit);
}

export async function statisticsPage(visit: SplitRequest): Promise<Html> {
  return datasetPage(visit, "statistics", await bodyOf(visit));
}
