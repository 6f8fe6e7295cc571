import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, ROOT } from "../scripts/fixtures.ts";
import { installed, type Invocation } from "./installed.ts";
import {
  type Cost,
  measure,
  measureInterleaved,
  printTable,
  RUN_SCRIPT,
  SHARDLINE,
} from "./measure.ts";
import { clearOutput, OUTPUT } from "./workloads.ts";

const MAX_SECONDS = 0.5;

/** Compares the smallest build with an empty script. Returns whether the target was met. */
export async function start(): Promise<boolean> {
  const empty = join(CACHE, "bench-empty.mjs");
  writeFileSync(empty, "");
  const rows = [];
  let met = true;
  const checkouts = ([["deno", "Deno"], ["bun", "Bun"]] as const).map((
    [name, title],
  ): Invocation => ({
    title: `${title}, in a checkout`,
    cwd: ROOT,
    command: SHARDLINE[name],
    script: RUN_SCRIPT[name],
  }));
  for (const { title, cwd, command, script } of [...installed(), ...checkouts]) {
    const [own, whole] = await measureInterleaved([
      () => measure([...script, empty], { cwd }),
      () => {
        clearOutput();
        return measure([...command, "build", "my_dataset", "--data_dir", OUTPUT], { cwd });
      },
    ]) as [Cost, Cost];
    const beyond = whole.seconds - own.seconds;
    met &&= beyond < MAX_SECONDS;
    rows.push([
      title,
      ...[own.seconds, whole.seconds, beyond].map((time) => `${time.toFixed(2)} s`),
    ]);
  }
  printTable(["Runtime", "An empty script", "`build my_dataset`", "Difference"], rows);
  return met;
}
