import { deepStrictEqual } from "node:assert";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { cached, pythonWith, ROOT } from "../scripts/fixtures.ts";
import { makeOrders, makeWords } from "./inputs.ts";
import { type Cost, measure, median, printTable, pythonPeer, SHARDLINE } from "./measure.ts";
import { clearOutput, MAX_MEGABYTES, OUTPUT } from "./workloads.ts";

/** How many times faster than Beam the word count must be. */
const TARGET = 10;

const WORDS = { input: "word_count", make: makeWords, count: 10_800_000 };

export const PIPELINES = [
  { name: "word_count", ...WORDS, peers: ["beam", "duckdb"], runs: 3 },
  { name: "join", input: "join", make: makeOrders, count: 11_000_000, peers: ["duckdb"], runs: 1 },
  { name: "one_key", ...WORDS, peers: ["duckdb"], runs: 1 },
];

function python(...args: string[]): ReturnType<typeof pythonPeer> {
  const program = pythonWith("python-peers", join(ROOT, "bench", "requirements.txt"));
  return pythonPeer(program, "bench/dataflow_peers.py", ...args, OUTPUT);
}

/** Runs each pipeline with every tool. Returns whether every target was met. */
export async function dataflow(pipelines: typeof PIPELINES): Promise<boolean> {
  const rows = [];
  let met = true;
  for (const { name, input: kind, make, count, peers, runs: times } of pipelines) {
    const input = cached(`bench-${kind}`, `${make} ${count}`, (folder) => make(folder, count));
    const results = new Map<string, Cost>();
    let expected: unknown;
    const checkOutput = async (tool: string): Promise<void> => {
      const { result } = await python("summarise", name, input);
      deepStrictEqual(result, expected ??= result, `${name}: ${tool} and ${peers[0]} differ`);
    };
    for (const peer of peers) {
      console.error(`${name}: ${peer}`);
      clearOutput();
      mkdirSync(OUTPUT);
      const { result, megabytes } = await python(peer, name, input);
      results.set(peer, { seconds: result as number, megabytes });
      await checkOutput(peer);
    }
    for (const runtime of ["deno", "bun"] as const) {
      console.error(`${name}: Shardline under ${runtime}`);
      const flags = ["--manual_dir", input, "--work_dir", OUTPUT, "--workers", "2"];
      const runs = [];
      for (let run = 0; run < times; run++) {
        clearOutput();
        runs.push(
          await measure([...SHARDLINE[runtime], "run", `bench/pipelines/${name}.ts`, ...flags]),
        );
      }
      await checkOutput(runtime);
      const megabytes = Math.max(...runs.map((run) => run.megabytes));
      results.set(runtime, { seconds: median(runs.map((run) => run.seconds)), megabytes });
    }
    const [beam, duckdb] = [results.get("beam")?.seconds, results.get("duckdb")!.seconds];
    for (const [tool, { seconds, megabytes }] of results) {
      const passes = peers.includes(tool) ||
        (megabytes < MAX_MEGABYTES && (beam === undefined || beam / seconds >= TARGET));
      met &&= passes;
      rows.push([
        name,
        tool + (passes ? "" : " (missed)"),
        `${seconds.toFixed(1)} s, ${megabytes.toFixed(0)} MB`,
        beam === undefined ? "" : `${(beam / seconds).toFixed(1)}×`,
        `${(seconds / duckdb).toFixed(1)}×`,
      ]);
    }
  }
  printTable([
    "Pipeline",
    "Tool",
    "Time and memory",
    "Speed-up over Beam",
    "Time relative to DuckDB",
  ], rows);
  return met;
}
