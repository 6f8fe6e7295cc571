import { availableParallelism } from "node:os";
import { median, printTable } from "./measure.ts";
import { buildOurs, digestOfShards, type Workload, WORKLOADS } from "./workloads.ts";

const MANY = 4;
/** The speed-up that is asked for with four cores, and with fewer but more than one. */
const [LEAST_GAIN, LEAST_GAIN_ON_FEW] = [1.5, 1.2];
const EXAMPLES: Record<string, number> = { rows: 1_000_000, images: 5000 };
const PROGRESS = /^Making examples: \d+%.*[^]*^Writing shards: 100%/m;

async function buildThrice(
  workload: Workload,
  runtime: "deno" | "bun",
  count: number,
) {
  const scale = EXAMPLES[workload.name]! / workload.examples;
  const runs = [];
  for (let run = 0; run < 3; run++) {
    runs.push(await buildOurs(workload, runtime, scale, ["--workers", String(count)]));
  }
  return {
    seconds: median(runs.map((run) => run.seconds)),
    digest: digestOfShards(runs.at(-1)!.directory),
    // There is no slower codec to fall back on, so any warning is a fault.
    isClear: runs.every(({ stderr }) => PROGRESS.test(stderr) && !stderr.includes("Warning")),
  };
}

/**
 * Builds rows and images with one worker and with four. Returns
 * whether four were clearly faster, wrote the same bytes, and showed their progress.
 */
export async function workers(): Promise<boolean> {
  const cores = availableParallelism();
  const least = cores >= MANY ? LEAST_GAIN : cores > 1 ? LEAST_GAIN_ON_FEW : 0;
  const rows = [];
  let met = true;
  for (const workload of WORKLOADS.filter(({ name }) => name in EXAMPLES)) {
    for (const runtime of ["deno", "bun"] as const) {
      console.error(`${workload.name} under ${runtime}`);
      const one = await buildThrice(workload, runtime, 1);
      const many = await buildThrice(workload, runtime, MANY);
      const gain = one.seconds / many.seconds;
      const [isSame, isClear] = [one.digest === many.digest, one.isClear && many.isClear];
      met &&= gain >= least && isSame && isClear;
      rows.push([
        workload.name,
        runtime,
        `${one.seconds.toFixed(1)} s`,
        `${many.seconds.toFixed(1)} s`,
        `${gain.toFixed(2)}×${gain >= least ? "" : " (missed)"}`,
        isSame ? "same" : "differ (missed)",
        isClear ? "shown" : "absent, or with a warning (missed)",
      ]);
    }
  }
  printTable([
    "Workload",
    "Runtime",
    "1 worker",
    `${MANY} workers`,
    "Speed-up",
    "Bytes",
    "Progress",
  ], rows);
  return met;
}
