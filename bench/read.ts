import { deepStrictEqual } from "node:assert";
import { openDataset } from "../src/mod.ts";
import { installed } from "./installed.ts";
import { measure, measureInterleaved, tfdsPeer } from "./measure.ts";
import type { ResultsTable } from "./results_table.ts";
import { OUTPUT, type Workload } from "./workloads.ts";

type Peer = Record<"batches" | "records", { seconds: number; totals: number[] }>;

/** Times reading the dataset that Shardline has just built, with TFDS and with Shardline. */
export async function compareReading(workload: Workload, table: ResultsTable): Promise<void> {
  const { name, readTarget } = workload;
  const { directory } = await openDataset(workload.datasetName, { dataDir: OUTPUT });
  const peer = (await tfdsPeer("read", name, directory)).result as Peer;
  const jobs = [
    ["Read batches", "TFDS", peer.batches, readTarget, ["batches", "shuffled"]],
    ["Read records", "`tf.data`", peer.records, 1, ["records"]],
  ] as const;
  for (const [job, theirTool, theirs, target, modes] of jobs) {
    const comparison = table.comparison(job, name, target);
    comparison.record(theirTool, { seconds: theirs.seconds, megabytes: 0 });
    // One runtime is enough to show what a shuffle costs.
    const candidates = modes.flatMap((mode) =>
      installed().slice(0, mode === "shuffled" ? 1 : undefined).map((invocation) => ({
        mode,
        ...invocation,
      }))
    );
    const costs = await measureInterleaved(candidates.map(({ mode, script, cwd }) => async () => {
      const run = await measure([...script, "bench/consumer.ts", mode, directory], { cwd });
      deepStrictEqual(JSON.parse(run.stdout), theirs.totals, `${name}: the totals differ`);
      return run;
    }));
    for (const [i, { mode, title }] of candidates.entries()) {
      const tool = `Shardline, ${title}${mode === "shuffled" ? ", shuffled" : ""}`;
      comparison.record(tool, costs[i]!);
      if (mode !== "shuffled") comparison.expectTarget(tool, costs[i]!);
    }
  }
}
