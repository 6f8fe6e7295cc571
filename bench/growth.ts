import { rmSync } from "node:fs";
import { median, printTable } from "./measure.ts";
import { buildOurs, clearOutput, inputOf, type Workload } from "./workloads.ts";

const SCALE = 10;
const MAX_TIME_RATIO = 12;
const MAX_MEMORY_RATIO = 1.2;

/** Builds each generated workload at ten times its size. Returns whether the targets were met. */
export async function growth(workloads: Workload[]): Promise<boolean> {
  const rows = [];
  let met = true;
  for (const workload of workloads.filter(({ make }) => make)) {
    for (const runtime of ["deno", "bun"] as const) {
      console.error(`${workload.name} under ${runtime}`);
      const small = [];
      for (let run = 0; run < 3; run++) small.push(await buildOurs(workload, runtime));
      const large = await buildOurs(workload, runtime, SCALE);
      const time = large.seconds / median(small.map((run) => run.seconds));
      const memory = large.megabytes / Math.max(...small.map((run) => run.megabytes));
      met &&= time <= MAX_TIME_RATIO && memory <= MAX_MEMORY_RATIO;
      rows.push([
        workload.name,
        runtime,
        `${large.seconds.toFixed(1)} s, ${large.megabytes.toFixed(0)} MB`,
        `${time.toFixed(1)}×${time <= MAX_TIME_RATIO ? "" : " (missed)"}`,
        `${memory.toFixed(2)}×${memory <= MAX_MEMORY_RATIO ? "" : " (missed)"}`,
      ]);
    }
    clearOutput();
    rmSync(inputOf(workload, SCALE), { recursive: true });
  }
  printTable(
    ["Workload", "Runtime", "At ten times the input", "Time growth", "Memory growth"],
    rows,
  );
  return met;
}
