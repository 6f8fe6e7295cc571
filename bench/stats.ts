import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Statistics } from "../src/workflows/mod.ts";
import { measure, type Measurement, median, printTable, SHARDLINE } from "./measure.ts";
import { buildOurs, inputOf, OUTPUT, WORKLOADS } from "./workloads.ts";

const SCALE = 10;
const [MOST_TIME, MOST_MEMORY] = [2, 1.2];
const RUNS = 3;

const ROWS = WORKLOADS.find(({ name }) => name === "rows")!;

/** Works out the statistics of what was built last, and checks that they count every value. */
async function statsOf(runtime: keyof typeof SHARDLINE, examples: number): Promise<Measurement> {
  const cache = join(OUTPUT, ".cache");
  rmSync(cache, { recursive: true, force: true });
  const flags = ["--data_dir", OUTPUT, "--cache_dir", cache, "--workers", "2", "--format", "json"];
  const measured = await measure([...SHARDLINE[runtime], "stats", ROWS.builds, ...flags]);
  const { splits }: Statistics = JSON.parse(measured.stdout);
  const counts = Object.values(splits.train!.features).map(({ count }) => count);
  if (counts.length === 8 && counts.every((count) => count === examples)) return measured;
  throw new Error(`The statistics count ${counts} values`);
}

/** Times `stats` beside the build of the same dataset. Returns whether the bounds held. */
export async function stats(): Promise<boolean> {
  const rows = [];
  let met = true;
  const seconds = (runs: Measurement[]): number => median(runs.map((run) => run.seconds));
  const megabytes = (runs: Measurement[]): number => median(runs.map((run) => run.megabytes));
  const ratio = (value: number, most: number): string => {
    met &&= value <= most;
    return `${value.toFixed(2)}×${value <= most ? "" : " (missed)"}`;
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
      ratio(seconds(small) / seconds(builds), MOST_TIME),
      cost(large),
      ratio(megabytes(large) / megabytes(small), MOST_MEMORY),
    ]);
  }
  rmSync(inputOf(ROWS, SCALE), { recursive: true });
  printTable([
    "Runtime",
    "Build",
    "Statistics",
    "Of the build's time",
    "At ten times the size",
    "Memory",
  ], rows);
  return met;
}
