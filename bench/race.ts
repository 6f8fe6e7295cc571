// Builds and reads each workload with every tool, for the one table of
// docs/internals/performance.md.

import { deepStrictEqual } from "node:assert";
import { type DatasetInfo, openDataset } from "../src/mod.ts";
import { installed } from "./installed.ts";
import { type Cost, inTurns, tfdsPeer } from "./measure.ts";
import { buildWithTfds, PEERS } from "./peers.ts";
import { raceReading } from "./read.ts";
import { Standings } from "./standings.ts";
import { buildOurs, MOST_MEGABYTES, OUTPUT, type Workload } from "./workloads.ts";

type Entrant = [tool: string, build: () => Promise<Cost>];

function bytesOf({ splits }: DatasetInfo): number {
  return splits.reduce((sum, split) => sum + split.numBytes, 0);
}

async function raceBuilding(workload: Workload, standings: Standings): Promise<void> {
  const { name, target, mostTimeOf = {} } = workload;
  const heat = standings.heat("Build", name, target);

  // Each tool's first output is compared with TFDS's.
  const outputs = new Map<string, { summary: unknown; bytes: number }>();
  const checked = (tool: string, build: () => Promise<Cost>): Entrant => [tool, async () => {
    const cost = await build();
    if (!outputs.has(tool)) {
      const dataset = await openDataset(workload.builds, { dataDir: OUTPUT });
      const { result: summary } = await tfdsPeer("summarise", name, dataset.directory);
      outputs.set(tool, { summary, bytes: bytesOf(dataset) });
      deepStrictEqual(summary, outputs.get("TFDS")!.summary, `${name}: ${tool} differs from TFDS`);
    }
    return cost;
  }];
  const ours = installed()
    .map((way) => checked(`Shardline, ${way.title}`, () => buildOurs(workload, way)));
  const entrants = [
    checked("TFDS", () => buildWithTfds(workload)),
    ...PEERS.filter(({ workloads }) => workloads.includes(name))
      .map((
        peer,
      ): Entrant => [
        peer.name,
        () => peer.build(workload, (fault) => standings.notes.push(`With ${peer.name}, ${fault}.`)),
      ]),
    ...ours,
  ];
  const found = await inTurns(entrants.map(([, run]) => run));
  const costs = new Map(entrants.map(([tool], i) => [tool, found[i]!]));
  for (const [tool, cost] of costs) heat.enter(tool, cost);
  for (const [tool] of ours) {
    const cost = costs.get(tool)!;
    heat.expectTarget(tool, cost);
    heat.expect(cost.megabytes < MOST_MEGABYTES, `${tool} takes ${MOST_MEGABYTES} MB or more`);
    for (const [peer, most] of Object.entries(mostTimeOf)) {
      const ratio = cost.seconds / costs.get(peer)!.seconds;
      heat.expect(ratio <= most, `${tool} takes ${ratio.toFixed(2)} times as long as ${peer}`);
    }
  }
  const size = (outputs.get(ours[0]![0])!.bytes / outputs.get("TFDS")!.bytes).toFixed(2);
  standings.notes.push(`Our examples of ${name} have ${size} times the bytes of TFDS's.`);
}

/** Returns whether every target was met. */
export async function race(workloads: Workload[]): Promise<boolean> {
  const standings = new Standings(workloads.map(({ name }) => name));
  for (const workload of workloads) {
    await raceBuilding(workload, standings);
    // Whichever tool came last has left its output.
    await buildOurs(workload, installed()[0]!);
    await raceReading(workload, standings);
  }
  return standings.print();
}
