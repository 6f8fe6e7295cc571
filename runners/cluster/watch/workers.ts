import { html } from "hono/html";
import { aside, type Content, type Html } from "../../../src/platform/html/markup.ts";
import { choices, emptyState } from "../../../src/platform/html/widgets.ts";
import { formatCount, formatSeconds, plural } from "../../../src/platform/text.ts";
import type { Status, WorkerStatus } from "../coordinator/status.ts";
import {
  cutNote,
  formatRate,
  named,
  section,
  sheet,
  stateLabel,
  type TableColumn,
  unlessZero,
} from "./parts.ts";
import { formatShare } from "./stages.ts";
import { isPresent, WORKER_STATES } from "./sums.ts";

const MAX_WORKERS = 50;
const MAX_LEASES = 3;

/** Lower comes first. Working and idle are equal, or rows would jump with every task. */
function rank({ state, slow, failedTasks }: WorkerStatus): number {
  const tests = [
    state === "resting",
    state === "lost",
    slow,
    failedTasks > 0,
    state === "draining",
    true,
  ];
  return state === "left" ? tests.length : tests.indexOf(true);
}

function holdings(worker: WorkerStatus, now: number): Content {
  if (!isPresent(worker)) return aside(`last seen ${formatSeconds(now - worker.lastSeenAt)} ago`);
  const { leases, state } = worker;
  if (state === "resting" && leases.length === 0) return aside("nothing, after failures in a row");
  const items = leases.toSorted((a, b) => b.seconds - a.seconds).slice(0, MAX_LEASES).map(
    ({ label, seconds, count, fraction, backup }) => {
      // A generator has no fraction.
      const share = fraction > 0 ? formatShare(fraction) : `${formatCount(count)} so far`;
      const about = aside(`${share}, ${formatSeconds(seconds)}`);
      return html`<li data-key="${label.slice(0, 200)}">${named(label, 120)} ${about} ${
        backup && stateLabel("backup")
      }</li>`;
    },
  );
  const more = leases.length - items.length;
  return items.length > 0 &&
    [html`<ul class="leases">${items}</ul>`, more > 0 && aside(`and ${formatCount(more)} more`)];
}

function columnsAt(now: number): TableColumn<WorkerStatus>[] {
  return [
    {
      head: "Worker",
      kind: "name",
      cell: ({ name, runtime, threads }) =>
        html`${named(name)}<span class="aside">${plural(threads, "thread")}, ${
          named(runtime, 24)
        }</span>`,
    },
    {
      head: "State",
      kind: "plain",
      cell: (
        worker,
      ) => [stateLabel(worker.state), worker.slow && isPresent(worker) && stateLabel("slow")],
    },
    { head: "Holds", kind: "wide", cell: (worker) => holdings(worker, now) },
    { head: "Rate", kind: "right", cell: ({ rate }) => rate > 0 && formatRate(rate) },
    { head: "Finished", kind: "right", cell: ({ finishedTasks }) => formatCount(finishedTasks) },
    { head: "Failed", kind: "right", cell: ({ failedTasks }) => unlessZero(failedTasks) },
  ];
}

function stateChooser(workers: readonly WorkerStatus[], chosen: string | undefined): Html {
  const groups = Map.groupBy(workers, ({ state }) => state);
  const link = (state: string | undefined, count: number) => ({
    text: html`${state ?? "all"} ${aside(formatCount(count))}`,
    href: `/${state ? `?state=${state}` : ""}#workers`,
    current: state === chosen,
  });
  // Every state has its link at all times, so that none moves from under the pointer.
  return choices("segments", "Workers by state", [
    link(undefined, workers.length),
    ...WORKER_STATES.map((state) => link(state, groups.get(state)?.length ?? 0)),
  ]);
}

/** Instructions for starting a worker, shown if there is work to do but no worker. */
export function noWorkersAdvice({ job, workers }: Status, url: URL): Content {
  if (workers.some(isPresent) || (job && job.state !== "running")) return false;
  return emptyState(
    workers.length > 0 ? "No worker is left" : "No worker yet",
    html`On any machine with Shardline, paste the line that the build printed, or run its command
      <code>worker ${url.origin}</code> with the token in <code>SHARDLINE_TOKEN</code>.`,
  );
}

export function workersSection({ workers, now }: Status, url: URL): Content {
  if (workers.length === 0) return false;
  const chosen = WORKER_STATES.find((state) => state === url.searchParams.get("state"));
  const found = workers.filter(({ state }) => !chosen || state === chosen);
  const rows = found.toSorted((a, b) => rank(a) - rank(b)).slice(0, MAX_WORKERS)
    .map((worker) => [worker.id, worker] as const);
  const body = rows.length === 0 ? html`<p class="note">No worker is in this state.</p>` : [
    sheet("Workers", columnsAt(now), rows),
    cutNote(rows.length, found.length, "first those that need attention"),
  ];
  return section("Workers", body, stateChooser(workers, chosen));
}
