import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { CACHE, cached, fashionMnistFiles, ROOT } from "../scripts/fixtures.ts";
import { openDataset } from "../src/mod.ts";
import { digest } from "../src/platform/digest.ts";
import { makeImages, makeRows, makeText } from "./inputs.ts";
import type { Invocation } from "./installed.ts";
import { measure, type Measurement, SHARDLINE } from "./measure.ts";

export interface Workload {
  name: string;
  /** The argument of `build`, and the name of the dataset that it builds. */
  dataset: string;
  datasetName: string;
  examples: number;
  /** How many times faster than TFDS the build must be. */
  target: number;
  /** The same for reading it. */
  readTarget: number;
  /** The maximum build time, as a multiple of each named tool's time. */
  maxTimeRatios?: Record<string, number>;
  make?: (folder: string, count: number) => void;
}

const generated = (name: string) => ({
  name,
  datasetName: name,
  dataset: `bench/datasets/${name}.ts`,
});

export const WORKLOADS: Workload[] = [
  {
    name: "fashion",
    dataset: "fashion_mnist",
    datasetName: "fashion_mnist",
    examples: 70_000,
    target: 20,
    readTarget: 10,
  },
  {
    ...generated("rows"),
    examples: 1_000_000,
    target: 60,
    readTarget: 40,
    maxTimeRatios: { "Hugging Face datasets": 1, Daft: 2 },
    make: makeRows,
  },
  {
    ...generated("text"),
    examples: 200_000,
    target: 7,
    readTarget: 5,
    maxTimeRatios: { "Hugging Face datasets": 1, Daft: 1 },
    make: makeText,
  },
  { ...generated("images"), examples: 10_000, target: 1.8, readTarget: 0.85, make: makeImages },
];

/** The bound on the peak memory of any job with two workers. */
export const MAX_MEGABYTES = 700;

export const OUTPUT = join(CACHE, "bench-output");

export function clearOutput(): void {
  rmSync(OUTPUT, { recursive: true, force: true });
}

export function inputOf({ name, make, examples }: Workload, scale = 1): string {
  if (!make) return fashionMnistFiles();
  return cached(
    `bench-${name}-x${scale}`,
    String(make),
    (folder) => make(folder, examples * scale),
  );
}

/** Clears the output folder, reads the input into the page cache, and returns the input's path. */
export function prepareInput(workload: Workload, scale = 1): string {
  const input = inputOf(workload, scale);
  clearOutput();
  execFileSync("find", [input, "-type", "f", "-exec", "cat", "{}", "+"], { stdio: "ignore" });
  return input;
}

/** Builds a workload into an empty folder, and checks the number of examples. */
export async function buildOurs(
  workload: Workload,
  invocation: Invocation | keyof typeof SHARDLINE,
  scale = 1,
  runnerFlags = ["--workers", "2"],
): Promise<Measurement & { directory: string }> {
  const flags = [
    "--manual_dir",
    prepareInput(workload, scale),
    "--data_dir",
    OUTPUT,
    ...runnerFlags,
  ];
  const { command, cwd } = typeof invocation === "string"
    ? { command: SHARDLINE[invocation], cwd: ROOT }
    : invocation;
  const measured = await measure([...command, "build", workload.dataset, ...flags], { cwd });
  return { ...measured, directory: await checkCount(workload, scale) };
}

/** Checks the number of examples in the workload's dataset, and returns its directory. */
export async function checkCount(workload: Workload, scale = 1): Promise<string> {
  const { splits, directory } = await openDataset(workload.datasetName, { dataDir: OUTPUT });
  const count = splits.reduce((sum, split) => sum + split.numExamples, 0);
  if (count === workload.examples * scale) return directory;
  throw new Error(`${workload.name} has ${count} examples, not ${workload.examples * scale}`);
}

export function digestOfShards(directory: string): string {
  const shards = readdirSync(directory).filter((name) => name.includes(".tfrecord")).sort();
  return digest(shards.map((name) => readFileSync(join(directory, name))));
}
