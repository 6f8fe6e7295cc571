import { availableParallelism } from "node:os";
import { UsageError } from "../base/errors.ts";
import { checkCount, checkOptionNames } from "../base/options.ts";
import { KiB, MiB, quote, quoteAll } from "../base/text.ts";
import type { RunnerOptions } from "../dataflow/runner.ts";
import { joinLocation, toLocation } from "../store/location.ts";
import { resolveDataDir } from "../tfds/names.ts";
import { type RunnerName, RUNNERS } from "./runners.ts";

/** Options of `build`. Each is the command's flag of the same name. */
export interface BuildOptions {
  /** By default `$TFDS_DATA_DIR`, then `~/tensorflow_datasets`. */
  dataDir?: string | URL;
  /** By default `downloads` in the data directory. */
  downloadDir?: string | URL;
  /** Files here are used instead of downloads. By default `manual` in the download directory. */
  manualDir?: string | URL;
  /** Builds only this config. By default all are built. */
  config?: string;
  /** Builds again although the dataset exists. The old one stays until the new one is whole. */
  overwrite?: boolean;
  /** Shards a split. By default TFDS's rule decides. */
  numShards?: number;
  /** Refuses a file whose checksum is unknown, and a manual one whose checksum differs. */
  forceChecksumsValidation?: boolean;
  runner?: RunnerName;
  /** Threads. By default one a core. */
  workers?: number;
  /** The memory budget of all workers together, in MiB. By default 256 a worker. */
  memoryMb?: number;
  /** A worker that uses more is stopped and its task retried. By default 4096 above its budget. */
  maxWorkerMemoryMb?: number;
  /** Prints no progress and no summary. Warnings still go to stderr. */
  quiet?: boolean;
  /** Stops the build. Finished tasks are kept for the next. */
  signal?: AbortSignal;
}

/** The options, checked and with their defaults. */
export interface Settings {
  dataDir: string;
  downloadDir: string;
  manualDir: string;
  overwrite: boolean;
  numShards: number | undefined;
  forceChecksums: boolean;
  runner: RunnerName;
  runnerOptions: RunnerOptions;
  bufferBytes: number;
  signal: AbortSignal | undefined;
}

const NAMES: (keyof BuildOptions)[] = [
  "dataDir",
  "downloadDir",
  "manualDir",
  "config",
  "overwrite",
  "numShards",
  "forceChecksumsValidation",
  "runner",
  "workers",
  "memoryMb",
  "maxWorkerMemoryMb",
  "quiet",
  "signal",
];

export function settle(options: BuildOptions): Settings {
  checkOptionNames("build", options, NAMES);
  const { workers = availableParallelism(), numShards, runner = "local", signal } = options;
  const { memoryMb = 256 * workers, maxWorkerMemoryMb } = options;
  for (const [name, value] of Object.entries({ workers, memoryMb, maxWorkerMemoryMb, numShards })) {
    checkCount(name, value);
  }
  if (!Object.hasOwn(RUNNERS, runner)) {
    throw new UsageError(
      `The runner ${quote(runner)} is not one of ${quoteAll(Object.keys(RUNNERS))}`,
    );
  }
  const share = memoryMb * MiB / workers;
  const dataDir = resolveDataDir(options.dataDir);
  const downloadDir = toLocation(options.downloadDir ?? joinLocation(dataDir, "downloads"));
  return {
    dataDir,
    downloadDir,
    manualDir: toLocation(options.manualDir ?? joinLocation(downloadDir, "manual")),
    overwrite: options.overwrite ?? false,
    numShards,
    forceChecksums: options.forceChecksumsValidation ?? false,
    runner,
    runnerOptions: {
      workers,
      maxWorkerBytes: maxWorkerMemoryMb ? maxWorkerMemoryMb * MiB : share + 4096 * MiB,
    },
    // The rest of a worker's share is left to the runtime and its heap. The upper bound keeps a
    // full buffer and the largest example within the 2 GiB that the codec addresses.
    bufferBytes: Math.floor(Math.min(Math.max(share / 8, 64 * KiB), 256 * MiB)),
    signal,
  };
}
