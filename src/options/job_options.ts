import { availableParallelism } from "node:os";
import { resolveDataDir } from "../outputs/tfds/names.ts";
import { UsageError } from "../platform/errors.ts";
import { checkChoice, checkCount } from "../platform/options.ts";
import { KiB, MiB, quote, quoteAll } from "../platform/text.ts";
import { type RunnerName, RUNNERS, Runners } from "../runners.ts";
import {
  type DownloadOptions,
  type FakeDownloads,
  RETRY_LIMITS,
  type RetryLimits,
} from "../sources/download/settings.ts";
import { joinLocation, toLocation } from "../storage/location.ts";
import {
  CLUSTER_OPTIONS,
  type ClusterOptions,
  parseAttachments,
  settleCoordinator,
} from "./cluster_options.ts";
import { ENGINE_OPTIONS, type EngineOptions, settleEngine } from "./engine_options.ts";

/** Options of both `build` and `run`. Each is the command's flag of the same name. */
export interface JobOptions extends ClusterOptions, EngineOptions {
  /** By default `$TFDS_DATA_DIR`, then `~/tensorflow_datasets`. */
  dataDir?: string | URL;
  /** By default `downloads` in the data directory. */
  downloadDir?: string | URL;
  /** Where archives are extracted. By default `extracted` in the download directory. */
  extractDir?: string | URL;
  /** Files here are used instead of downloads. By default `manual` in the download directory. */
  manualDir?: string | URL;
  /** Refuses a file whose checksum is unknown, and a manual one whose checksum differs. */
  forceChecksumsValidation?: boolean;
  /** Writes the checksums of the downloads to `checksums.tsv` beside the code. */
  registerChecksums?: boolean;
  /** Fetches each URL again, although it is cached. */
  forceRedownload?: boolean;
  /** By default 8. */
  maxSimultaneousDownloads?: number;
  /** Where tasks run. By default "local". */
  runner?: RunnerName;
  /** Tasks at once on this machine. By default one a core. The cluster runner also takes 0. */
  workers?: number;
  /** The memory budget of all workers together, in MiB. By default 256 a worker. */
  memoryMb?: number;
  /** A worker that uses more is stopped and its task retried. By default 4096 above its budget. */
  maxWorkerMemoryMb?: number;
  /** How many bad elements may be skipped and listed. By default the first one stops the job. */
  maxRejects?: number;
  /** Prints no progress and no summary. Warnings still go to stderr. */
  quiet?: boolean;
  /** Stops the job. Finished tasks are kept for the next. */
  signal?: AbortSignal;
}

/** The key of options that are not public. They are for `testDataset` and for our own tests. */
export const FOR_TESTS = Symbol("options for tests");

export interface TestOptions {
  [FOR_TESTS]?: { patience?: Partial<RetryLimits>; fakeDownloads?: FakeDownloads };
}

/** The options, checked and with their defaults. */
export interface Settings extends DownloadOptions {
  dataDir: string;
  runners: Runners;
  bufferBytes: number;
  maxRejects: number;
  quiet: boolean;
  signal: AbortSignal | undefined;
}

export const JOB_OPTIONS: (keyof JobOptions)[] = [
  "dataDir",
  "downloadDir",
  "extractDir",
  "manualDir",
  "forceChecksumsValidation",
  "registerChecksums",
  "forceRedownload",
  "maxSimultaneousDownloads",
  "runner",
  "workers",
  "memoryMb",
  "maxWorkerMemoryMb",
  "maxRejects",
  "quiet",
  "signal",
  ...CLUSTER_OPTIONS,
  ...ENGINE_OPTIONS,
];

/** For options whose names are checked, and that have been through `foldBeamOptions`. */
export function settle(options: JobOptions): Settings {
  const { workers = availableParallelism(), maxRejects = 0, runner = "local", signal } = options;
  checkCount("workers", workers, runner === "cluster" ? 0 : 1);
  const threads = workers || 1;
  const { memoryMb = 256 * threads, maxWorkerMemoryMb } = options;
  for (const [name, value] of Object.entries({ memoryMb, maxWorkerMemoryMb })) {
    checkCount(name, value);
  }
  checkCount("maxRejects", maxRejects, 0);
  for (
    const name of ["forceChecksumsValidation", "registerChecksums", "forceRedownload"] as const
  ) {
    checkChoice(name, options[name], [true, false]);
  }
  if (!Object.hasOwn(RUNNERS, runner)) {
    throw new UsageError(
      `The runner ${quote(runner)} is not one of ${quoteAll(Object.keys(RUNNERS))}`,
    );
  }
  const share = memoryMb * MiB / threads;
  const dataDir = resolveDataDir(options.dataDir);
  return {
    dataDir,
    ...settleDownloads(options, dataDir),
    runners: new Runners(runner, {
      workers,
      maxWorkerBytes: maxWorkerMemoryMb ? maxWorkerMemoryMb * MiB : share + 4096 * MiB,
      attachments: parseAttachments(options),
      coordinator: settleCoordinator(runner, options),
      engine: settleEngine(runner, options),
      signal,
    }),
    // The rest of a worker's share is left to the runtime and its heap. The upper bound keeps a
    // full buffer and the largest example within the 2 GiB that the codec addresses.
    bufferBytes: Math.floor(Math.min(Math.max(share / 8, 64 * KiB), 256 * MiB)),
    maxRejects,
    quiet: options.quiet ?? false,
    signal,
  };
}

function settleDownloads(options: JobOptions & TestOptions, dataDir: string): DownloadOptions {
  const { maxSimultaneousDownloads = 8, [FOR_TESTS]: forTests } = options;
  checkCount("maxSimultaneousDownloads", maxSimultaneousDownloads);
  const downloadDir = toLocation(options.downloadDir ?? joinLocation(dataDir, "downloads"));
  return {
    downloadDir,
    extractDir: toLocation(options.extractDir ?? joinLocation(downloadDir, "extracted")),
    manualDir: toLocation(options.manualDir ?? joinLocation(downloadDir, "manual")),
    forceChecksums: options.forceChecksumsValidation ?? false,
    registerChecksums: options.registerChecksums ?? false,
    maxSimultaneousDownloads,
    staleBefore: options.forceRedownload ? Date.now() : undefined,
    patience: { ...RETRY_LIMITS, ...forTests?.patience },
    fakeDownloads: forTests?.fakeDownloads,
  };
}
