import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE } from "../scripts/fixtures.ts";
import { measure, printTable, repeated, RUN_SCRIPT, RUNTIMES, SHARDLINE } from "./measure.ts";
import { clearOutput, OUTPUT } from "./workloads.ts";

const RUNS = 11;
const MOST_SECONDS = 0.5;

/** Times the smallest build beside an empty script. Returns whether the target was met. */
export async function start(): Promise<boolean> {
  const empty = join(CACHE, "bench-empty.ts");
  writeFileSync(empty, "");
  const rows = [];
  let met = true;
  for (const [runtime, title] of RUNTIMES) {
    const own = await repeated(RUNS, () => measure([...RUN_SCRIPT[runtime], empty]));
    const whole = await repeated(RUNS, () => {
      clearOutput();
      return measure([...SHARDLINE[runtime], "build", "my_dataset", "--data_dir", OUTPUT]);
    });
    const beyond = whole.seconds - own.seconds;
    met &&= beyond < MOST_SECONDS;
    rows.push([
      title,
      ...[own.seconds, whole.seconds, beyond].map((time) => `${time.toFixed(2)} s`),
    ]);
  }
  printTable(["Runtime", "An empty script", "`build my_dataset`", "Beyond the runtime"], rows);
  return met;
}
