// The cases that are too large for the test suite.

import { Buffer } from "node:buffer";
import process from "node:process";
import { openDataset } from "../src/mod.ts";
import { GiB, MiB } from "../src/platform/text.ts";
import { blob } from "./datasets/blobs.ts";
import { measure, printTable, SHARDLINE } from "./measure.ts";
import { clearOutput, OUTPUT } from "./workloads.ts";

interface Case {
  title: string;
  count: number;
  size: number;
  flags?: string[];
  maxMegabytes?: number;
  /** The maximum memory, as a multiple of the previous case's. */
  maxGrowth?: number;
  expectedError?: RegExp;
}

const capped = { size: 100_000, flags: ["--memory_mb", "512"], maxMegabytes: 512 * MiB / 1e6 };
const CASES: Case[] = [
  { title: "2 GB of 100 kB examples, `--memory_mb 512`", count: 20_000, ...capped },
  { title: "4 GB of the same", count: 40_000, ...capped, maxGrowth: 1.2 },
  { title: "One example of 100 MB", count: 1, size: 100e6 },
  { title: "One example of 1 GiB", count: 1, size: GiB },
  { title: "One example of 1.49 GiB", count: 1, size: Math.floor(1.49 * GiB) },
  {
    title: "One example just over 2 GiB",
    count: 1,
    size: 2 * GiB + 1,
    expectedError: /example "0".*limit.*1\.5 GiB/,
  },
  {
    title: "4.1 GiB of 1 MB examples in one shard",
    count: 4403,
    size: 1e6,
    flags: ["--num_shards", "1"],
  },
];

async function readsBack({ count, size }: Case): Promise<boolean> {
  const dataset = await openDataset<{ id: number; bytes: { data: Uint8Array } }>("blobs", {
    dataDir: OUTPUT,
  });
  const seen = new Set<number>();
  for await (const { id, bytes } of dataset.read()) {
    if (Buffer.compare(bytes.data, blob(id, size)) === 0) seen.add(id);
  }
  return seen.size === count;
}

/** Returns whether every case had the expected result. */
export async function limits(): Promise<boolean> {
  const rows = [];
  let met = true;
  const before = { deno: 0, bun: 0 };
  for (const testCase of CASES) {
    const { title, count, size, flags = [], maxMegabytes = Infinity, maxGrowth, expectedError } =
      testCase;
    const row = [title, expectedError ? "Rejected" : "Reads back exactly"];
    for (const runtime of ["deno", "bun"] as const) {
      console.error(`${title} under ${runtime}`);
      clearOutput();
      const { seconds, megabytes, status, stderr } = await measure(
        [
          ...SHARDLINE[runtime],
          "build",
          "bench/datasets/blobs.ts",
          "--data_dir",
          OUTPUT,
          "--workers",
          "2",
          ...flags,
        ],
        { env: { ...process.env, BLOBS: `${count}x${size}` }, mayFail: true },
      );
      const correct = expectedError
        ? status === 1 && expectedError.test(stderr)
        : status === 0 && await readsBack(testCase);
      if (!correct) console.error(stderr);
      const passes = correct && megabytes <= maxMegabytes &&
        (!maxGrowth || megabytes <= maxGrowth * before[runtime]);
      before[runtime] = megabytes;
      met &&= passes;
      row.push(`${seconds.toFixed(1)} s, ${megabytes.toFixed(0)} MB${passes ? "" : " (missed)"}`);
    }
    rows.push(row);
  }
  printTable(["Case", "Expected", "Deno", "Bun"], rows);
  return met;
}
