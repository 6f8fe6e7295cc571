// Builds and reads each workload with every tool, for the "Side by side" table of
// docs/internals/performance.md.

import { deepStrictEqual } from "node:assert";
import { type DatasetInfo, openDataset } from "../src/mod.ts";
import { installed } from "./installed.ts";
import { type Cost, measureInterleaved, tfdsPeer } from "./measure.ts";
import { buildWithTfds, PEERS } from "./peers.ts";
import { compareReading } from "./read.ts";
import { ResultsTable } from "./results_table.ts";
import { buildOurs, MAX_MEGABYTES, OUTPUT, type Workload } from "./workloads.ts";

type Candidate = [tool: string, build: () => Promise<Cost>];

function bytesOf({ splits }: DatasetInfo): number {
  return splits.reduce((sum, split) => sum + split.numBytes, 0);
}

async function compareBuilding(workload: Workload, table: ResultsTable): Promise<void> {
  const { name, target, maxTimeRatios = {} } = workload;
  const comparison = table.comparison("Build", name, target);

  // Each tool's first output is compared with TFDS's.
  const outputs = new Map<string, { summary: unknown; bytes: number }>();
  const checked = (tool: string, build: () => Promise<Cost>): Candidate => [tool, async () => {
    const cost = await build();
    if (!outputs.has(tool)) {
      const dataset = await openDataset(workload.datasetName, { dataDir: OUTPUT });
      const { result: summary } = await tfdsPeer("summarise", name, dataset.directory);
      outputs.set(tool, { summary, bytes: bytesOf(dataset) });
      deepStrictEqual(summary, outputs.get("TFDS")!.summary, `${name}: ${tool} differs from TFDS`);
    }
    return cost;
  }];
  const ours = installed()
    .map((invocation) =>
      checked(`Shardline, ${invocation.title}`, () => buildOurs(workload, invocation))
    );
  const candidates = [
    checked("TFDS", () => buildWithTfds(workload)),
    ...PEERS.filter(({ workloads }) => workloads.includes(name))
      .map((
        peer,
      ): Candidate => [
        peer.name,
        () => peer.build(workload, (problem) => table.notes.push(`With ${peer.name}, ${problem}.`)),
      ]),
    ...ours,
  ];
  const found = await measureInterleaved(candidates.map(([, run]) => run));
  const costs = new Map(candidates.map(([tool], i) => [tool, found[i]!]));
  for (const [tool, cost] of costs) comparison.record(tool, cost);
  for (const [tool] of ours) {
    const cost = costs.get(tool)!;
    comparison.expectTarget(tool, cost);
    comparison.expect(cost.megabytes < MAX_MEGABYTES, `${tool} takes ${MAX_MEGABYTES} MB or more`);
    for (const [peer, max] of Object.entries(maxTimeRatios)) {
      const ratio = cost.seconds / costs.get(peer)!.seconds;
      comparison.expect(ratio <= max, `${tool} takes ${ratio.toFixed(2)} times as long as ${peer}`);
    }
  }
  const size = (outputs.get(ours[0]![0])!.bytes / outputs.get("TFDS")!.bytes).toFixed(2);
  table.notes.push(`Our examples of ${name} have ${size} times the bytes of TFDS's.`);
}

/** Returns whether every target was met. */
export async function race(workloads: Workload[]): Promise<boolean> {
  const table = new ResultsTable(workloads.map(({ name }) => name));
  for (const workload of workloads) {
    await compareBuilding(workload, table);
    // The output folder holds the last tool's output, so build Shardline's again for reading.
    await buildOurs(workload, installed()[0]!);
    await compareReading(workload, table);
  }
  return table.print();
}
