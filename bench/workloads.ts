import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { CACHE, cached, fashionMnistFiles, ROOT } from "../scripts/fixtures.ts";
import { openDataset } from "../src/mod.ts";
import { digest } from "../src/platform/digest.ts";
import { makeImages, makeRows, makeText } from "./inputs.ts";
import type { Way } from "./installed.ts";
import { measure, type Measurement, SHARDLINE } from "./measure.ts";

export interface Workload {
  name: string;
  /** What `build` is given, and the name of what it makes. */
  dataset: string;
  builds: string;
  examples: number;
  /** How many times faster than TFDS the build must be. */
  target: number;
  /** The same for reading it. */
  readTarget: number;
  /** The longest that the build may take, in times of other tools. */
  mostTimeOf?: Record<string, number>;
  make?: (folder: string, count: number) => void;
}

const generated = (name: string) => ({ name, builds: name, dataset: `bench/datasets/${name}.ts` });

export const WORKLOADS: Workload[] = [
  {
    name: "fashion",
    dataset: "fashion_mnist",
    builds: "fashion_mnist",
    examples: 70_000,
    target: 20,
    readTarget: 10,
  },
  {
    ...generated("rows"),
    examples: 1_000_000,
    target: 60,
    readTarget: 40,
    mostTimeOf: { "Hugging Face datasets": 1, Daft: 2 },
    make: makeRows,
  },
  {
    ...generated("text"),
    examples: 200_000,
    target: 7,
    readTarget: 5,
    mostTimeOf: { "Hugging Face datasets": 1, Daft: 1 },
    make: makeText,
  },
  { ...generated("images"), examples: 10_000, target: 1.8, readTarget: 0.85, make: makeImages },
];

/** The bound on the peak memory of any job with two workers. */
export const MOST_MEGABYTES = 700;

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

/** Empties the output, and gives the input after reading it, since an idle one may leave the cache. */
export function readyInput(workload: Workload, scale = 1): string {
  const input = inputOf(workload, scale);
  clearOutput();
  execFileSync("find", [input, "-type", "f", "-exec", "cat", "{}", "+"], { stdio: "ignore" });
  return input;
}

/** Builds a workload into an empty folder, and checks the number of examples. */
export async function buildOurs(
  workload: Workload,
  way: Way | keyof typeof SHARDLINE,
  scale = 1,
  runnerFlags = ["--workers", "2"],
): Promise<Measurement & { directory: string }> {
  const flags = ["--manual_dir", readyInput(workload, scale), "--data_dir", OUTPUT, ...runnerFlags];
  const { command, cwd } = typeof way === "string" ? { command: SHARDLINE[way], cwd: ROOT } : way;
  const measured = await measure([...command, "build", workload.dataset, ...flags], { cwd });
  return { ...measured, directory: await checkCount(workload, scale) };
}

/** Gives the directory of the workload's dataset, if that has the right number of examples. */
export async function checkCount(workload: Workload, scale = 1): Promise<string> {
  const { splits, directory } = await openDataset(workload.builds, { dataDir: OUTPUT });
  const count = splits.reduce((sum, split) => sum + split.numExamples, 0);
  if (count === workload.examples * scale) return directory;
  throw new Error(`${workload.name} has ${count} examples`);
}

export function digestOfShards(directory: string): string {
  const shards = readdirSync(directory).filter((name) => name.includes(".tfrecord")).sort();
  return digest(shards.map((name) => readFileSync(join(directory, name))));
}
