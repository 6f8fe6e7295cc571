// The parts of the page that list named numbers.

import { html } from "hono/html";
import { aside, type Content, facts, type Html } from "../../../src/platform/html/markup.ts";
import { formatBytes, formatCount, plural } from "../../../src/platform/text.ts";
import type { JobStatus, Status, Totals } from "../coordinator/status.ts";
import { cutNote, formatRate, named, section } from "./parts.ts";
import { formatShare } from "./stages.ts";
import { backlogOf, isPresent, sum } from "./sums.ts";

const MAX_COUNTERS = 100;

/** The key figures, in large tiles. */
export function headlines({ job, workers }: Status): Content {
  if (job?.state !== "running") return false;
  const stage = job.stages.find(({ state }) => state === "running");
  const { pending, running } = backlogOf(job);
  const present = workers.filter(isPresent);
  const threads = sum(present, ({ threads }) => threads);
  const tile = (value: string, about: Content): Content => html`<strong>${value}</strong>${about}`;
  const tiles = facts([
    [
      "Stage",
      stage ? tile(formatShare(stage.fraction), named(stage.title)) : tile("–", "Between stages"),
    ],
    ["Rate", tile(stage ? formatRate(stage.rate) : "–", stage && named(`${stage.unit}s`))],
    ["Tasks waiting", tile(formatCount(pending), `${formatCount(running)} running`)],
    ["Workers", tile(formatCount(present.length), plural(threads, "thread"))],
  ]);
  return html`<div class="headlines" data-key="headlines">${tiles}</div>`;
}

/** A counter may add fractions. */
function formatSum(value: number): string {
  return Number.isInteger(value) || Math.abs(value) >= 1e6
    ? formatCount(value)
    : String(Number(value.toPrecision(6)));
}

export function countersSection({ counters }: JobStatus): Content {
  const rows = counters.slice(0, MAX_COUNTERS)
    .map(({ name, value }) => [named(name), formatSum(value)] as const);
  return rows.length > 0 && section("Counters", [
    html`<div class="card">${facts(rows)}</div>`,
    cutNote(rows.length, counters.length, "the first"),
  ], aside("of finished tasks"));
}

export function totalsSection(totals: Totals): Html {
  const rows = facts([
    ["Leases", formatCount(totals.leases)],
    ["Commits", formatCount(totals.commits)],
    ["Failed attempts", formatCount(totals.failedAttempts)],
    ["Expired leases", formatCount(totals.expiredLeases)],
    ["Discarded commits", formatCount(totals.discardedCommits)],
    ["Backups", formatCount(totals.backups)],
    ["Sent to workers", formatBytes(totals.bytesSent)],
    ["Received", formatBytes(totals.bytesReceived)],
  ]);
  return section(
    "Totals",
    html`<div class="card">${rows}</div>`,
    aside("since the coordinator started"),
  );
}
