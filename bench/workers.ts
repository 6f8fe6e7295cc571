import { availableParallelism } from "node:os";
import { type Cost, inTurns, printTable } from "./measure.ts";
import { buildOurs, digestOfShards, type Workload, WORKLOADS } from "./workloads.ts";

const COUNTS = [1, 2, 4];
const EXAMPLES: Record<string, number> = { rows: 1_000_000, images: 5000 };
const PROGRESS = /^Making examples: \d+%.*[^]*^Writing shards: 100%/m;

/** The speed-up that is asked of so many workers, by the cores that they can use. */
function leastGain(count: number): number {
  const cores = Math.min(count, availableParallelism());
  return cores >= 4 ? 1.5 : cores > 1 ? 1.2 : 0;
}

async function compare(
  workload: Workload,
  runtime: "deno" | "bun",
): Promise<{ cells: string[]; met: boolean }> {
  const scale = EXAMPLES[workload.name]! / workload.examples;
  const digests = new Set<string>();
  let isClear = true;
  const costs = await inTurns(COUNTS.map((count) => async (): Promise<Cost> => {
    const run = await buildOurs(workload, runtime, scale, ["--workers", String(count)]);
    digests.add(digestOfShards(run.directory));
    // There is no slower codec to fall back on, so any warning is a fault.
    isClear &&= PROGRESS.test(run.stderr) && !run.stderr.includes("Warning");
    return run;
  }));
  let met = digests.size === 1 && isClear;
  const times = costs.map(({ seconds }, i) => {
    const gain = costs[0]!.seconds / seconds;
    const isMissed = gain < leastGain(COUNTS[i]!);
    met &&= !isMissed;
    const ratio = i === 0 ? "" : `, ${gain.toFixed(2)}×${isMissed ? " (missed)" : ""}`;
    return `${seconds.toFixed(1)} s${ratio}`;
  });
  const bytes = digests.size === 1 ? "same" : "differ (missed)";
  const progress = isClear ? "shown" : "absent, or with a warning (missed)";
  return { cells: [...times, bytes, progress], met };
}

/**
 * Builds rows and images with one, two and four workers. Returns whether more
 * of them were clearly faster, wrote the same bytes, and showed their progress.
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
