import { html } from "hono/html";
import { leavesOf } from "../../features/spec.ts";
import type { Html } from "../../platform/html/markup.ts";
import { emptyState, problem } from "../../platform/html/widgets.ts";
import { formatCount, MiB, plural } from "../../platform/text.ts";
import { ChartData, isChartable } from "./chart_data.ts";
import { rootOf } from "./columns.ts";
import { datasetPage, someOf, splitChooser } from "./dataset_frame.ts";
import type { SplitRequest } from "./links.ts";
import { bytesPerExample, damageOf, sizeOf } from "./read_examples.ts";

const MAX_CHARTS = 24;
const [MAX_EXAMPLES, MAX_BYTES_READ] = [10_000, 128 * MiB];
/**
 * The stored order may be sorted, so the sample is spread over the split. It is read as this many
 * ranges of consecutive examples, to keep the number of seeks small.
 */
const RUNS = 100;

function sampleOf(total: number, most: number): { skip: number; limit: number }[] {
  if (total <= most) {
    // Damage loses the whole range that it is in, so even a full split is read in several ranges.
    const limit = Math.ceil(most / RUNS);
    return Array.from(
      { length: Math.ceil(total / limit) },
      (_, run) => ({ skip: run * limit, limit }),
    );
  }
  const runs = Math.min(RUNS, most);
  const limit = Math.floor(most / runs);
  return Array.from({ length: runs }, (_, run) => ({
    skip: Math.floor((run + 0.5) * total / runs - limit / 2),
    limit,
  }));
}

export async function chartsPage(request: SplitRequest): Promise<Html> {
  const { served: { dataset }, split, signal } = request;
  const leaves = leavesOf(rootOf(dataset)).filter(([, leaf]) => isChartable(leaf));
  if (leaves.length === 0) {
    const why = "Charts show labels, text and single numbers, and this dataset has none.";
    return datasetPage(request, "charts", emptyState("Nothing to chart", why));
  }
  const rank = (kind: string): number => kind === "classLabel" ? 0 : 1;
  leaves.sort(([, a], [, b]) => rank(a.kind) - rank(b.kind));
  const { shown, note } = someOf(request, "charts", leaves, MAX_CHARTS);
  const charts = shown.map((leaf) => new ChartData(leaf));
  const columns = charts.map(({ name }) => name);
  const total = sizeOf(request, columns);
  const most = Math.min(MAX_EXAMPLES, Math.ceil(MAX_BYTES_READ / bytesPerExample(request)));
  let counted = 0;
  let damage: string | undefined;
  const runs = sampleOf(total, most);
  for (const run of runs) {
    if (signal.aborted) break;
    try {
      for await (const example of dataset.read({ split, columns, workers: 0, ...run })) {
        for (const data of charts) data.add(example);
        counted++;
      }
    } catch (error) {
      const message = damageOf(request, error);
      damage ??= message;
    }
  }
  const part = `${formatCount(counted)} of ${plural(total, "example")}`;
  const basis = total > most
    ? `From a sample of ${part}, in ${plural(runs.length, "evenly spaced run")}`
    : `From ${counted < total ? part : `all ${plural(total, "example")}`}`;
  return datasetPage(request, "charts", [
    html`
      <div class="toolbar">
        ${splitChooser(request, "charts")}
        <span class="gap"></span>
        <span class="muted">${total > 0 && basis}</span>
      </div>
    `,
    note,
    damage && problem(`Runs of examples that could not be read are left out. ${damage}`),
    total === 0
      ? emptyState("No examples", "This split or slice is empty.")
      : html`<div class="charts">${charts.map((data) => data.chart())}</div>`,
  ]);
}
