// Runs a suite of tests with the Bun that npm installed: `test.ts quick|slow|soak [ARGUMENT…]`.
// The arguments go to `bun test`. Paths among them narrow the suite to those files and folders.

import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import process from "node:process";
import { filesIn } from "../src/platform/runtime/own_digest.ts";
import { NO_METADATA } from "./emulators.ts";
import { CACHE_BYTECODE, ROOT } from "./fixtures.ts";
import { installAll } from "./install.ts";

interface Suite {
  includes(file: string): boolean;
  timeoutMs: number;
  /** Beyond one for each core, to use the time in which tests wait for timeouts and servers. */
  extraWorkers?: number;
  /** Defaults, which the caller's environment overrides. */
  env: Record<string, string>;
}

const isInterop = (file: string): boolean => file.startsWith("tests/interop/");
const isSlow = (file: string): boolean => isInterop(file) || file.endsWith(".slow.test.ts");

const SUITES: Record<string, Suite> = {
  quick: {
    includes: (file) => !isSlow(file),
    timeoutMs: 120_000,
    extraWorkers: 1,
    env: { TEST_RUNTIMES: "deno" },
  },
  slow: { includes: isSlow, timeoutMs: 600_000, extraWorkers: 1, env: { TEST_RUNTIMES: "deno" } },
  soak: {
    includes: () => true,
    timeoutMs: 600_000,
    env: { TEST_RUNTIMES: "deno,bun", FAULT_SEEDS: "200" },
  },
};

// No test may reach a real cloud. These are not URLs, so a bucket is refused until a test sets them.
const NO_CLOUD = { STORAGE_EMULATOR_HOST: "not in tests", AWS_ENDPOINT_URL_S3: "not in tests" };

/** A file that is named runs whichever suite it is in. */
function chooseFiles(suite: Suite, paths: string[]): string[] {
  return (paths.length > 0 ? paths : ["tests"])
    .map((path) => relative(ROOT, resolve(ROOT, path)))
    .flatMap((path) =>
      statSync(join(ROOT, path)).isFile()
        ? [path]
        : filesIn(ROOT, path).filter((file) => file.endsWith(".test.ts") && suite.includes(file))
    );
}

/** Rough CPU seconds of the longest files. Bun starts with them, so no core idles at the end. */
const SECONDS: Record<string, number> = {
  "tests/dataset/read/seeking.test.ts": 35,
  "tests/dataset/build/resume.test.ts": 30,
  "tests/dataset/build/same_bytes.test.ts": 20,
  "tests/runners/local.test.ts": 20,
  "tests/types.test.ts": 20,
  "tests/interop/engines.test.ts": 330,
  "tests/interop/engine_clusters.test.ts": 320,
  "tests/interop/package.test.ts": 200,
  "tests/interop/dataflow.test.ts": 170,
  "tests/interop/workflows.test.ts": 130,
  "tests/interop/datasets.test.ts": 120,
  "tests/runners/external/slots.slow.test.ts": 120,
  "tests/runners/cluster/workers.slow.test.ts": 110,
  "tests/interop/bucket_paths.test.ts": 120,
  "tests/interop/components.test.ts": 90,
  "tests/interop/bucket_publishing.test.ts": 160,
  "tests/interop/cloud_stores.test.ts": 50,
};
const USUAL_SECONDS = 10;

/** Bun plans by this file, and afterwards writes the real times to it. */
function writeEstimates(timingsFile: string, files: string[]): void {
  const times = files.map((file) => [file, 1000 * (SECONDS[file] ?? USUAL_SECONDS)]);
  writeFileSync(timingsFile, JSON.stringify({ version: 1, files: Object.fromEntries(times) }));
}

function printSlowest(timingsFile: string): void {
  const { files } = JSON.parse(readFileSync(timingsFile, "utf8"));
  console.log("\nThe slowest files:");
  const slowest = Object.entries<number>(files).sort(([, a], [, b]) => b - a).slice(0, 10);
  for (const [file, ms] of slowest) console.log(`${(ms / 1000).toFixed(1).padStart(7)} s  ${file}`);
}

const [name = "", ...args] = process.argv.slice(2);
const suite = SUITES[name];
if (!suite) throw new Error(`The first argument must be one of ${Object.keys(SUITES).join(", ")}`);
const isPath = (arg: string): boolean => /^[^-]*\btests(\/|$)/.test(arg);
const files = chooseFiles(suite, args.filter(isPath));
if (files.length === 0) throw new Error(`The ${name} suite has no tests there`);
// Installing inside a test would count against its time limit.
if (files.some(isInterop)) await installAll();

const folder = mkdtempSync(join(tmpdir(), "shardline-timings-"));
const timingsFile = join(folder, "timings.json");
writeEstimates(timingsFile, files);
const { status, error } = spawnSync(join(ROOT, "node_modules", "bun", "bin", "bun.exe"), [
  "test",
  `--timeout=${suite.timeoutMs}`,
  `--parallel=${Math.min(availableParallelism() + (suite.extraWorkers ?? 0), 4)}`,
  `--timings=${timingsFile}`,
  "--update-timings",
  ...files.map((file) => `./${file}`),
  ...args.filter((arg) => !isPath(arg)),
], {
  cwd: ROOT,
  stdio: "inherit",
  env: {
    ...suite.env,
    ...process.env,
    ...NO_METADATA,
    ...NO_CLOUD,
    ...CACHE_BYTECODE,
    DENO_BINARY: process.execPath,
  },
});
if (error) throw error;
if (files.length > 1) printSlowest(timingsFile);
rmSync(folder, { recursive: true });
process.exit(status ?? 1);
