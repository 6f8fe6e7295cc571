import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Statistics } from "../src/workflows/mod.ts";
import { measure, type Measurement, median, printTable, SHARDLINE } from "./measure.ts";
import { buildOurs, inputOf, OUTPUT, WORKLOADS } from "./workloads.ts";

const SCALE = 10;
const [MAX_TIME_RATIO, MAX_MEMORY_RATIO] = [2, 1.2];
const RUNS = 3;

const ROWS = WORKLOADS.find(({ name }) => name === "rows")!;

/** Runs `stats` on the dataset that was built last, and checks that it counted every value. */
async function statsOf(runtime: keyof typeof SHARDLINE, examples: number): Promise<Measurement> {
  const cache = join(OUTPUT, ".cache");
  rmSync(cache, { recursive: true, force: true });
  const flags = ["--data_dir", OUTPUT, "--cache_dir", cache, "--workers", "2", "--format", "json"];
  const measured = await measure([...SHARDLINE[runtime], "stats", ROWS.datasetName, ...flags]);
  const { splits }: Statistics = JSON.parse(measured.stdout);
  const counts = Object.values(splits.train!.features).map(({ count }) => count);
  if (counts.length === 8 && counts.every((count) => count === examples)) return measured;
  throw new Error(`Expected 8 features with ${examples} values each, but the counts are ${counts}`);
}

/** Compares `stats` with the build of the same dataset. Returns whether the targets were met. */
export async function stats(): Promise<boolean> {
  const rows = [];
  let met = true;
  const seconds = (runs: Measurement[]): number => median(runs.map((run) => run.seconds));
  const megabytes = (runs: Measurement[]): number => median(runs.map((run) => run.megabytes));
  const ratio = (value: number, max: number): string => {
    met &&= value <= max;
    return `${value.toFixed(2)}×${value <= max ? "" : " (missed)"}`;
  };
  const cost = (runs: Measurement[]): string =>
    `${seconds(runs).toFixed(1)} s, ${megabytes(runs).toFixed(0)} MB`;
  for (const runtime of ["deno", "bun"] as const) {
    console.error(`stats under ${runtime}`);
    const [builds, small, large]: [Measurement[], Measurement[], Measurement[]] = [[], [], []];
    for (let run = 0; run < RUNS; run++) {
      builds.push(await buildOurs(ROWS, runtime));
      small.push(await statsOf(runtime, ROWS.examples));
    }
    await buildOurs(ROWS, runtime, SCALE);
    for (let run = 0; run < RUNS; run++) large.push(await statsOf(runtime, SCALE * ROWS.examples));
    rows.push([
      runtime,
      `${seconds(builds).toFixed(1)} s`,
      cost(small),
      ratio(seconds(small) / seconds(builds), MAX_TIME_RATIO),
      cost(large),
      ratio(megabytes(large) / megabytes(small), MAX_MEMORY_RATIO),
    ]);
  }
  rmSync(inputOf(ROWS, SCALE), { recursive: true });
  printTable([
    "Runtime",
    "Build",
    "Statistics",
    "Time relative to the build",
    "At ten times the size",
    "Memory growth",
  ], rows);
  return met;
}
