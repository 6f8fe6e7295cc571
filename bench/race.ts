import { deepStrictEqual } from "node:assert";
import { type DatasetInfo, openDataset } from "../src/mod.ts";
import { median, printTable, tfdsPeer } from "./measure.ts";
import {
  buildOurs,
  clearOutput,
  inputOf,
  MOST_MEGABYTES,
  OUTPUT,
  type Workload,
} from "./workloads.ts";

const RUNS = 3;

function bytesOf({ splits }: DatasetInfo): number {
  return splits.reduce((sum, split) => sum + split.numBytes, 0);
}

/** Builds each workload with TFDS and with Shardline. Returns whether every target was met. */
export async function race(workloads: Workload[]): Promise<boolean> {
  const rows = [];
  let met = true;
  for (const workload of workloads) {
    const { name, target } = workload;
    const input = inputOf(workload);
    console.error(`${name}: TFDS`);
    clearOutput();
    const tfds = await tfdsPeer("build", name, input, OUTPUT);
    const tfdsSeconds = tfds.result as number;
    const theirs = await openDataset(workload.builds, { dataDir: OUTPUT });
    const expected = (await tfdsPeer("summarise", name, theirs.directory)).result;
    const row = [name, `${tfdsSeconds.toFixed(1)} s, ${tfds.megabytes.toFixed(0)} MB`];
    for (const runtime of ["deno", "bun"] as const) {
      console.error(`${name}: Shardline under ${runtime}`);
      const runs = [];
      for (let run = 0; run < RUNS; run++) runs.push(await buildOurs(workload, runtime));
      const found = (await tfdsPeer("summarise", name, runs.at(-1)!.directory)).result;
      deepStrictEqual(found, expected, `${name}: the examples, order or shards are not TFDS's`);
      const seconds = median(runs.map((run) => run.seconds));
      const megabytes = Math.max(...runs.map((run) => run.megabytes));
      const ratio = tfdsSeconds / seconds;
      const passes = ratio >= target && megabytes < MOST_MEGABYTES;
      met &&= passes;
      row.push(`${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB`);
      row.push(`${ratio.toFixed(1)}×${passes ? "" : " (missed)"}`);
    }
    const ours = await openDataset(workload.builds, { dataDir: OUTPUT });
    rows.push([...row, `${target}×`, `${(bytesOf(ours) / bytesOf(theirs)).toFixed(2)}×`]);
  }
  printTable(["Workload", "TFDS", "Deno", "Ratio", "Bun", "Ratio", "Target", "Size"], rows);
  return met;
}
