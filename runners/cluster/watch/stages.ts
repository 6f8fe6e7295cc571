import { html } from "hono/html";
import { aside, type Content, type Html } from "../../../src/platform/html/markup.ts";
import { meter } from "../../../src/platform/html/meter.ts";
import { formatCount, formatSeconds, plural } from "../../../src/platform/text.ts";
import type { JobStatus, StageStatus } from "../coordinator/status.ts";
import { formatRate, named, section, sheet, type TableColumn, unlessZero } from "./parts.ts";
import { neededStages, taskCount } from "./sums.ts";

/** Rounds down, so that 100% means done. */
export function formatShare(fraction: number): string {
  return `${Math.floor(100 * fraction + 1e-9)}%`;
}

function progress({ state, fraction }: StageStatus): Html {
  return html`<div class="progress" data-state="${state}">${meter(fraction)}<span>${
    formatShare(fraction)
  }</span></div>`;
}

function tasks(stage: StageStatus, isLive: boolean): Content {
  const { running, finished, kept } = stage.tasks;
  const notes = [
    isLive && running > 0 && `${formatCount(running)} running`,
    kept > 0 && `${formatCount(kept)} kept`,
  ].filter(Boolean);
  const done = `${formatCount(finished + kept)} of ${formatCount(taskCount(stage))}`;
  return [done, notes.length > 0 && aside(notes.join(", "))];
}

function time({ state, seconds, count, fraction, rate }: StageStatus, isLive: boolean): Content {
  // Estimate from the rate, which excludes work kept from an earlier run, unlike the fraction.
  const left = count * (1 - fraction) / fraction / rate;
  const isKnown = isLive && state === "running" && left > 0 && Number.isFinite(left);
  return [formatSeconds(seconds), isKnown && aside(`about ${formatSeconds(left)} left`)];
}

export function stagesSection(job: JobStatus): Content {
  const stages = neededStages(job);
  const isLive = job.state === "running";
  const figure = (
    head: string,
    cell: TableColumn<StageStatus>["cell"],
  ): TableColumn<StageStatus> => ({
    head,
    kind: "right",
    cell: (stage) => stage.state !== "waiting" && cell(stage),
  });
  const unstarted = aside(isLive ? "waiting" : "not started");
  const columns: TableColumn<StageStatus>[] = [
    { head: "Stage", kind: "name", cell: ({ title }) => named(title) },
    {
      head: "Progress",
      kind: "wide",
      cell: (stage) => stage.state === "waiting" ? unstarted : progress(stage),
    },
    figure("Tasks", (stage) => tasks(stage, isLive)),
    figure("Handled", ({ count, unit }) => plural(count, unit)),
    figure("Rate", ({ rate }) => rate > 0 && formatRate(rate)),
    figure("Time", (stage) => time(stage, isLive)),
    figure("Retries", ({ retries }) => unlessZero(retries)),
    figure("Backups", ({ backups }) => unlessZero(backups)),
  ];
  return stages.length > 0 && section("Stages", sheet("Stages", columns, stages));
}
