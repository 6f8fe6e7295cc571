// The other tools that build a workload. Each run is checked, and starts from an empty folder.

import { deepStrictEqual } from "node:assert";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { pythonWith, ROOT } from "../scripts/fixtures.ts";
import { pythonWithTfdsOnBeam } from "../scripts/wikipedia_tfds.ts";
import { type Cost, measure, pythonPeer, tfdsPeer } from "./measure.ts";
import { checkCount, OUTPUT, prepareInput, type Workload } from "./workloads.ts";

export interface Peer {
  name: string;
  workloads: string[];
  build(workload: Workload, note: (problem: string) => void): Promise<Cost>;
}

export async function buildWithTfds(workload: Workload): Promise<Cost> {
  const { result, megabytes } = await tfdsPeer(
    "build",
    workload.name,
    prepareInput(workload),
    OUTPUT,
  );
  return { seconds: result as number, megabytes };
}

async function buildOnBeam(workload: Workload, note: (problem: string) => void): Promise<Cost> {
  const args = ["bench/tfds_beam_peer.py", workload.name, prepareInput(workload), OUTPUT];
  const { result, megabytes } = await pythonPeer(pythonWithTfdsOnBeam(), ...args);
  // TFDS on Beam can lose examples. Add a note instead of failing, so that the other tools are
  // still measured. A time with such a note is not comparable, and must not be published.
  await checkCount(workload).catch((error: Error) => note(error.message));
  return { seconds: result as number, megabytes };
}

function tableTool(tool: string): Peer["build"] {
  return async (workload) => {
    const python = pythonWith("python-tables", join(ROOT, "bench", "table_requirements.txt"));
    const args = ["bench/table_peers.py", tool, workload.name, prepareInput(workload), OUTPUT];
    const { result, megabytes } = await pythonPeer(python, ...args);
    const { seconds, totals } = result as { seconds: number; totals: number[] };
    // The ids count from 0.
    const count = workload.examples;
    deepStrictEqual(totals, [count, count * (count - 1) / 2], `${tool} wrote the wrong rows`);
    return { seconds, megabytes };
  };
}

function copy(workload: Workload): Promise<Cost> {
  const input = prepareInput(workload);
  mkdirSync(OUTPUT);
  const script = 'find "$1" -type f -exec cat {} + >"$2" && sync "$2"';
  return measure(["sh", "-c", script, "sh", input, join(OUTPUT, "all")]);
}

export const PEERS: Peer[] = [
  { name: "TFDS on Beam", workloads: ["fashion", "text", "images"], build: buildOnBeam },
  { name: "Hugging Face datasets", workloads: ["rows", "text"], build: tableTool("datasets") },
  { name: "Daft", workloads: ["rows", "text"], build: tableTool("daft") },
  { name: "`cat` and `sync`", workloads: ["text", "images"], build: copy },
];
