import { availableParallelism } from "node:os";
import { type Cost, measureInterleaved, printTable } from "./measure.ts";
import { buildOurs, digestOfShards, type Workload, WORKLOADS } from "./workloads.ts";

const COUNTS = [1, 2, 4];
const EXAMPLES: Record<string, number> = { rows: 1_000_000, images: 5000 };
const PROGRESS = /^Making examples: \d+%.*[^]*^Writing shards: 100%/m;

/** The target speed-up for `count` workers. It depends on how many cores they can use. */
function minSpeedUp(count: number): number {
  const cores = Math.min(count, availableParallelism());
  return cores >= 4 ? 1.5 : cores > 1 ? 1.2 : 0;
}

async function compare(
  workload: Workload,
  runtime: "deno" | "bun",
): Promise<{ cells: string[]; met: boolean }> {
  const scale = EXAMPLES[workload.name]! / workload.examples;
  const digests = new Set<string>();
  let logIsClean = true;
  const costs = await measureInterleaved(COUNTS.map((count) => async (): Promise<Cost> => {
    const run = await buildOurs(workload, runtime, scale, ["--workers", String(count)]);
    digests.add(digestOfShards(run.directory));
    // These builds have no reason to warn, so any warning counts as a failure.
    logIsClean &&= PROGRESS.test(run.stderr) && !run.stderr.includes("Warning");
    return run;
  }));
  let met = digests.size === 1 && logIsClean;
  const times = costs.map(({ seconds }, i) => {
    const speedUp = costs[0]!.seconds / seconds;
    const isMissed = speedUp < minSpeedUp(COUNTS[i]!);
    met &&= !isMissed;
    const ratio = i === 0 ? "" : `, ${speedUp.toFixed(2)}×${isMissed ? " (missed)" : ""}`;
    return `${seconds.toFixed(1)} s${ratio}`;
  });
  const bytes = digests.size === 1 ? "same" : "differ (missed)";
  const progress = logIsClean ? "shown" : "absent, or with a warning (missed)";
  return { cells: [...times, bytes, progress], met };
}

/**
 * Builds rows and images with one, two and four workers. Returns whether the speed-up targets were
 * met, and whether every build wrote the same bytes and showed its progress.
 */
export async function workers(): Promise<boolean> {
  const rows = [];
  let met = true;
  for (const workload of WORKLOADS.filter(({ name }) => name in EXAMPLES)) {
    for (const runtime of ["deno", "bun"] as const) {
      console.error(`${workload.name} under ${runtime}`);
      const result = await compare(workload, runtime);
      met &&= result.met;
      rows.push([workload.name, runtime, ...result.cells]);
    }
  }
  const counts = COUNTS.map((count) => `\`--workers ${count}\``);
  printTable(["Workload", "Runtime", ...counts, "Bytes", "Progress"], rows);
  return met;
}
