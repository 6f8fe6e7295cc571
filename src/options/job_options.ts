import { availableParallelism } from "node:os";
import { type Host, Runners } from "../engine/driver/runners.ts";
import { RUNNER_NAMES, type RunnerName } from "../engine/job/runner.ts";
import { resolveDataDir } from "../outputs/tfds/names.ts";
import { UsageError } from "../platform/errors.ts";
import { checkChoice, checkCount } from "../platform/options.ts";
import { KiB, MiB, quote, quoteAll } from "../platform/text.ts";
import { type DownloadOptions, RETRY_LIMITS } from "../sources/download/settings.ts";
import type { ProgramSettings } from "../sources/user_program.ts";
import { joinLocation, toLocation } from "../storage/location.ts";
import {
  CLUSTER_OPTIONS,
  type ClusterOptions,
  parseAttachments,
  parseCoordinatorOptions,
} from "./cluster_options.ts";
import {
  ENGINE_OPTIONS,
  type EngineOptions,
  parseEngineOptions,
} from "./external_engine_options.ts";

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
  /** Downloads each URL again, even if it is cached. */
  forceRedownload?: boolean;
  /** By default 8. */
  maxSimultaneousDownloads?: number;
  /** Where tasks run. By default "local". */
  runner?: RunnerName;
  /**
   * How many tasks run at once on this machine. By default one per core. The cluster runner also
   * takes 0.
   */
  workers?: number;
  /** The memory budget of all workers together, in MiB. By default 256 per worker. */
  memoryMb?: number;
  /** A worker that uses more is stopped and its task retried. By default 4096 above its budget. */
  maxWorkerMemoryMb?: number;
  /** How many bad elements may be skipped and listed. By default the first one stops the job. */
  maxRejects?: number;
  /** Prints no progress and no summary. Warnings still go to stderr. */
  quiet?: boolean;
  /** Stops the job. Finished tasks are kept for the next run. */
  signal?: AbortSignal;
}

/** The options of `JobOptions`, checked and with their defaults. */
export interface ParsedJobOptions {
  dataDir: string;
  downloads: DownloadOptions;
  /** The settings for `jobsAtOnce` jobs that share this machine's cores and the memory budget. */
  settings(jobsAtOnce?: number): ProgramSettings;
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

/** The caller has checked the names of the options, and called `foldBeamOptions`. */
export function parseJobOptions(options: JobOptions, host: Host): ParsedJobOptions {
  const { runner = "local", maxWorkerMemoryMb, maxRejects = 0, quiet = false, signal } = options;
  checkCount("workers", options.workers, runner === "cluster" ? 0 : 1);
  checkCount("memoryMb", options.memoryMb);
  checkCount("maxWorkerMemoryMb", maxWorkerMemoryMb);
  checkCount("maxRejects", maxRejects, 0);
  if (!RUNNER_NAMES.includes(runner)) {
    throw new UsageError(
      `The runner ${quote(runner)} is not one of ${quoteAll(RUNNER_NAMES)}`,
    );
  }
  const dataDir = resolveDataDir(options.dataDir);
  const downloads = parseDownloadOptions(options, dataDir);
  const forRunner = {
    attachments: parseAttachments(options),
    coordinator: parseCoordinatorOptions(runner, options),
    engine: parseEngineOptions(runner, options),
    signal,
  };

  function settings(jobsAtOnce = 1): ProgramSettings {
    const { workers = Math.ceil(availableParallelism() / jobsAtOnce), memoryMb } = options;
    const workerBytes = MiB * (memoryMb ? Math.ceil(memoryMb / jobsAtOnce) / (workers || 1) : 256);
    const maxWorkerBytes = maxWorkerMemoryMb ? maxWorkerMemoryMb * MiB : workerBytes + 4096 * MiB;
    return {
      runners: new Runners(host, runner, { ...forRunner, workers, maxWorkerBytes }),
      // The rest of a worker's budget is left to the runtime and its heap. The upper bound keeps a
      // full buffer and the largest example within the 2 GiB that the WASM module addresses.
      bufferBytes: Math.floor(Math.min(Math.max(workerBytes / 8, 64 * KiB), 256 * MiB)),
      maxRejects,
      quiet,
      signal,
      downloads,
    };
  }
  return { dataDir, downloads, settings };
}

function parseDownloadOptions(options: JobOptions, dataDir: string): DownloadOptions {
  for (
    const name of ["forceChecksumsValidation", "registerChecksums", "forceRedownload"] as const
  ) {
    checkChoice(name, options[name], [true, false]);
  }
  const { maxSimultaneousDownloads = 8 } = options;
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
    retryLimits: RETRY_LIMITS,
  };
}
