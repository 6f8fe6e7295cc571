import { deepStrictEqual } from "node:assert";
import process from "node:process";
import { measure, median, printTable, SHARDLINE, tfdsPeer } from "./measure.ts";
import { buildOurs, type Workload } from "./workloads.ts";

const RUNS = 3;
const RUNTIMES = {
  deno: [process.execPath, "run", "-A", "--node-modules-dir=manual"],
  bun: [SHARDLINE.bun[0]!],
};

type Peer = Record<"batches" | "records", { seconds: number; totals: number[] }>;

/** Reads each workload with TFDS and with Shardline. Returns whether every target was met. */
export async function read(workloads: Workload[]): Promise<boolean> {
  const rows = [];
  let met = true;
  for (const workload of workloads) {
    const { name, readTarget } = workload;
    const { directory } = await buildOurs(workload, "deno");
    console.error(`${name}: TFDS`);
    const peer = (await tfdsPeer("read", name, directory)).result as Peer;
    const ways = [
      ["batches", peer.batches, readTarget],
      ["shuffled", peer.batches, undefined],
      ["records", peer.records, 1],
    ] as const;
    for (const [way, theirs, target] of ways) {
      const row = [name, way, `${theirs.seconds.toFixed(2)} s`];
      for (const [runtime, command] of Object.entries(RUNTIMES)) {
        console.error(`${name}: ${way} under ${runtime}`);
        const runs = [];
        for (let run = 0; run < RUNS; run++) {
          runs.push(await measure([...command, "bench/consumer.ts", way, directory]));
          deepStrictEqual(
            JSON.parse(runs[run]!.stdout),
            theirs.totals,
            `${name}: the totals differ`,
          );
        }
        const seconds = median(runs.map((run) => run.seconds));
        const megabytes = Math.max(...runs.map((run) => run.megabytes));
        const ratio = theirs.seconds / seconds;
        const passes = ratio >= (target ?? 0);
        met &&= passes;
        row.push(`${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB`);
        row.push(`${ratio.toFixed(ratio < 2 ? 2 : 1)}×${passes ? "" : " (missed)"}`);
      }
      rows.push([...row, target ? `${target}×` : ""]);
    }
  }
  printTable(["Workload", "Way", "TensorFlow", "Deno", "Ratio", "Bun", "Ratio", "Target"], rows);
  return met;
}
