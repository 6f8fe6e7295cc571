import { deepStrictEqual } from "node:assert";
import { openDataset } from "../src/mod.ts";
import { installed } from "./installed.ts";
import { inTurns, measure, tfdsPeer } from "./measure.ts";
import type { Standings } from "./standings.ts";
import { OUTPUT, type Workload } from "./workloads.ts";

type Peer = Record<"batches" | "records", { seconds: number; totals: number[] }>;

/** Reads what Shardline has just built. */
export async function raceReading(workload: Workload, standings: Standings): Promise<void> {
  const { name, readTarget } = workload;
  const { directory } = await openDataset(workload.builds, { dataDir: OUTPUT });
  const peer = (await tfdsPeer("read", name, directory)).result as Peer;
  const jobs = [
    ["Read batches", "TFDS", peer.batches, readTarget, ["batches", "shuffled"]],
    ["Read records", "`tf.data`", peer.records, 1, ["records"]],
  ] as const;
  for (const [job, theirTool, theirs, target, manners] of jobs) {
    const heat = standings.heat(job, name, target);
    heat.enter(theirTool, { seconds: theirs.seconds, megabytes: 0 });
    // One runtime is enough to show what a shuffle costs.
    const entrants = manners.flatMap((manner) =>
      installed().slice(0, manner === "shuffled" ? 1 : undefined).map((way) => ({ manner, ...way }))
    );
    const costs = await inTurns(entrants.map(({ manner, script, cwd }) => async () => {
      const run = await measure([...script, "bench/consumer.ts", manner, directory], { cwd });
      deepStrictEqual(JSON.parse(run.stdout), theirs.totals, `${name}: the totals differ`);
      return run;
    }));
    for (const [i, { manner, title }] of entrants.entries()) {
      const tool = `Shardline, ${title}${manner === "shuffled" ? ", shuffled" : ""}`;
      heat.enter(tool, costs[i]!);
      if (manner !== "shuffled") heat.expectTarget(tool, costs[i]!);
    }
  }
}
