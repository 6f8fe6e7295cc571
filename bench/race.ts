// Builds and reads each workload with every tool, for the one table of docs/performance.md.

import { deepStrictEqual } from "node:assert";
import { type DatasetInfo, openDataset } from "../src/mod.ts";
import { installed } from "./installed.ts";
import { repeated, tfdsPeer } from "./measure.ts";
import { buildWithTfds, PEERS } from "./peers.ts";
import { raceReading } from "./read.ts";
import { Standings } from "./standings.ts";
import { buildOurs, MOST_MEGABYTES, OUTPUT, type Workload } from "./workloads.ts";

function bytesOf({ splits }: DatasetInfo): number {
  return splits.reduce((sum, split) => sum + split.numBytes, 0);
}

async function raceBuilding(workload: Workload, standings: Standings): Promise<void> {
  const { name, target, mostTimeOf = {} } = workload;
  const heat = standings.heat("Build", name, target);
  const open = () => openDataset(workload.builds, { dataDir: OUTPUT });
  const summary = async () => (await tfdsPeer("summarise", name, (await open()).directory)).result;

  await heat.enter("TFDS", () => repeated(3, () => buildWithTfds(workload)));
  const [expected, theirBytes] = [await summary(), bytesOf(await open())];
  const peers = new Map<string, number>();
  for (const peer of PEERS.filter(({ workloads }) => workloads.includes(name))) {
    const { seconds } = await heat.enter(peer.name, () => repeated(3, () => peer.build(workload)));
    peers.set(peer.name, seconds);
  }
  for (const way of installed()) {
    const tool = `Shardline, ${way.title}`;
    const cost = await heat.enter(tool, () => repeated(5, () => buildOurs(workload, way)));
    deepStrictEqual(await summary(), expected, `${name}: examples, order or shards are not TFDS's`);
    heat.expectTarget(tool, cost);
    heat.expect(cost.megabytes < MOST_MEGABYTES, `${tool} takes ${MOST_MEGABYTES} MB or more`);
    for (const [peer, most] of Object.entries(mostTimeOf)) {
      const ratio = cost.seconds / peers.get(peer)!;
      heat.expect(ratio <= most, `${tool} takes ${ratio.toFixed(2)} times as long as ${peer}`);
    }
  }
  const size = (bytesOf(await open()) / theirBytes).toFixed(2);
  standings.notes.push(`Our examples of ${name} have ${size} times the bytes of TFDS's.`);
}

/** Returns whether every target was met. */
export async function race(workloads: Workload[]): Promise<boolean> {
  const standings = new Standings(workloads.map(({ name }) => name));
  for (const workload of workloads) {
    await raceBuilding(workload, standings);
    await raceReading(workload, standings);
  }
  return standings.print();
}
