import { displayPath, formatCount, formatTable, plural } from "../../platform/text.ts";
import type { Job } from "../job/job.ts";
import type { Flow } from "../plan/flow.ts";
import { siteOf } from "../steps/failure.ts";
import { type DistributionSummary, Metrics } from "../steps/metrics.ts";
import { stepsResults } from "./rejects.ts";
import type { Reporter } from "./reporter.ts";

/** What one step did, over all tasks. */
export interface StepReport {
  /** The step's kind, such as "map", or the name that `named` gave it. */
  readonly name: string;
  /** The file and line that added it. */
  readonly site: string | undefined;
  /**
   * The number of elements that it produced, or that it received if it is a sink or a side input.
   */
  readonly numElements: number;
  /** Summed over the workers, and estimated by sampling. */
  readonly seconds: number;
}

/** What the steps of a build or a pipeline did. Each task counts once, however often it ran. */
export interface Report {
  readonly steps: readonly StepReport[];
  /** The sum of each `counter`, by its name. */
  readonly counters: Readonly<Record<string, number>>;
  /** What each `distribution` observed, by its name. */
  readonly distributions: Readonly<Record<string, DistributionSummary>>;
  /** How many elements were skipped under `maxRejects`, and the file that lists them, if any. */
  readonly rejects: { readonly count: number; readonly file?: string };
}

export async function gatherReport(flow: Flow, job: Job, rejectsFile: string): Promise<Report> {
  const steps = flow.plan.steps.map((step) => ({
    name: step.name,
    site: siteOf(step),
    numElements: 0,
    seconds: 0,
  }));
  const metrics = new Metrics();
  let count = 0;
  for (const result of await stepsResults(flow, job)) {
    for (const [number, elements, seconds] of result.steps) {
      steps[number]!.numElements += elements;
      steps[number]!.seconds += seconds;
    }
    for (const [name, amount] of result.counters) metrics.count(name, amount);
    for (const [name, { count, sum, min, max }] of result.distributions) {
      metrics.observe(name, count, sum, min, max);
    }
    count += result.rejected?.count ?? 0;
  }
  const byName = <V>(map: Map<string, V>): Record<string, V> =>
    Object.fromEntries([...map].sort(([a], [b]) => a < b ? -1 : 1));
  return {
    steps,
    counters: byName(metrics.counters),
    distributions: byName(metrics.distributions),
    rejects: count > 0 ? { count, file: rejectsFile } : { count },
  };
}

function formatNumber(value: number): string {
  return Number.isSafeInteger(value) ? formatCount(value) : String(Number(value.toPrecision(6)));
}

export function showReport(reporter: Reporter, report: Report, withSteps = true): void {
  const sections = {
    Steps: (withSteps ? report.steps : []).map(({ name, site, numElements, seconds }) => [
      name,
      site ?? "",
      plural(numElements, "element"),
      `${seconds.toFixed(2)} s`,
    ]),
    Counters: Object.entries(report.counters).map(([name, sum]) => [name, formatNumber(sum)]),
    Distributions: Object.entries(report.distributions).map(([name, { count, sum, min, max }]) => [
      name,
      plural(count, "value"),
      `min ${formatNumber(min)}`,
      `mean ${formatNumber(sum / count)}`,
      `max ${formatNumber(max)}`,
    ]),
  };
  for (const [title, rows] of Object.entries(sections)) {
    if (rows.length > 0) reporter.log([title, ...formatTable(rows)].join("\n"));
  }
  if (report.rejects.file) reporter.warn(describeRejects(report));
}

export function describeRejects({ rejects: { count, file } }: Report): string {
  return `Skipped ${plural(count, "bad element")}. See ${displayPath(file!)}`;
}
