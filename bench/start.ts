import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, ROOT } from "../scripts/fixtures.ts";
import { installed, type Way } from "./installed.ts";
import { type Cost, inTurns, measure, printTable, RUN_SCRIPT, SHARDLINE } from "./measure.ts";
import { clearOutput, OUTPUT } from "./workloads.ts";

const MOST_SECONDS = 0.5;

/** Times the smallest build beside an empty script. Returns whether the target was met. */
export async function start(): Promise<boolean> {
  const empty = join(CACHE, "bench-empty.mjs");
  writeFileSync(empty, "");
  const rows = [];
  let met = true;
  const checkouts = ([["deno", "Deno"], ["bun", "Bun"]] as const).map(([name, title]): Way => ({
    title: `${title}, in a checkout`,
    cwd: ROOT,
    command: SHARDLINE[name],
    script: RUN_SCRIPT[name],
  }));
  for (const { title, cwd, command, script } of [...installed(), ...checkouts]) {
    const [own, whole] = await inTurns([
      () => measure([...script, empty], { cwd }),
      () => {
        clearOutput();
        return measure([...command, "build", "my_dataset", "--data_dir", OUTPUT], { cwd });
      },
    ]) as [Cost, Cost];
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
