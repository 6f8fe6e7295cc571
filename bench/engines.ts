import { deepStrictEqual } from "node:assert";
import process from "node:process";
import { ENGINES_ENV, installEngines } from "../scripts/engines.ts";
import { median, printTable } from "./measure.ts";
import { buildOurs, digestOfShards, type Workload, WORKLOADS } from "./workloads.ts";

const RUNS = 3;

const TINY = { name: "my_dataset", dataset: "my_dataset", datasetName: "my_dataset", examples: 12 };
const named = (wanted: string): Workload => WORKLOADS.find(({ name }) => name === wanted)!;

const CASES: [Workload, scale: number][] = [
  [{ ...named("fashion"), ...TINY }, 1],
  [named("fashion"), 1],
  [named("rows"), 1],
  [named("rows"), 10],
];

const SETUPS = {
  "Local": [],
  "Flink, embedded": ["--runner", "flink"],
  "Spark, local": ["--runner", "spark"],
  "Spark, 2 executors": ["--runner", "spark", "--spark_master_url", "local-cluster[2,1,1024]"],
  "Beam, 2 processes": ["--runner", "beam"],
} satisfies Record<string, string[]>;

/** Compares each external engine, including start-up, with the local runner. There is no target. */
export async function engines(): Promise<boolean> {
  await installEngines();
  Object.assign(process.env, ENGINES_ENV);
  const rows = Object.keys(SETUPS).map((name) => [name]);
  let megabytes: number[] = [];
  for (const [workload, scale] of CASES) {
    const times = rows.map((): number[] => []);
    const digests = new Set<string>();
    megabytes = [];
    // Interleave the setups, so that a change in the machine's speed affects all equally.
    for (let run = 0; run < RUNS; run++) {
      for (const [i, [name, flags]] of Object.entries<string[]>(SETUPS).entries()) {
        const built = await buildOurs(workload, "deno", scale, ["--workers", "2", ...flags]);
        console.error(`${workload.name} ×${scale}: ${name}: ${built.seconds.toFixed(1)} s`);
        times[i]!.push(built.seconds);
        megabytes[i] = Math.max(megabytes[i] ?? 0, built.megabytes);
        digests.add(digestOfShards(built.directory));
      }
    }
    deepStrictEqual(digests.size, 1, "The shards differ between runners");
    const medians = times.map(median);
    for (const [i, seconds] of medians.entries()) {
      const ratio = i === 0 ? "" : `, ${(seconds / medians[0]!).toFixed(1)}×`;
      rows[i]!.push(`${seconds.toFixed(1)} s${ratio}`);
    }
  }
  printTable(
    [
      "Runner",
      ...CASES.map(([{ name }, scale]) => scale === 1 ? name : `${name} ×${scale}`),
      "Memory for the last case",
    ],
    rows.map((row, i) => [...row, `${megabytes[i]!.toFixed(0)} MB`]),
  );
  return true;
}
