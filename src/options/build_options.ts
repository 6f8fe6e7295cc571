import type { BuildSettings } from "../dataset/build/build.ts";
import type { CustomConfig } from "../dataset/define/configs.ts";
import { INGEST_OPTIONS, type IngestOptions } from "../dataset/infer/ingestion.ts";
import { flagOf } from "../dataset/infer/ingestion.ts";
import { Reporter } from "../engine/driver/reporter.ts";
import type { Host } from "../engine/driver/runners.ts";
import { checkFileFormat, type FileFormat } from "../formats/file_formats.ts";
import { trialsIn } from "../outputs/tfds/names.ts";
import type { OutputOptions } from "../outputs/tfds/output_options.ts";
import { UsageError } from "../platform/errors.ts";
import {
  checkChoice,
  checkCount,
  checkOption,
  checkOptionNames,
  foldOptions,
} from "../platform/options.ts";
import { MiB } from "../platform/text.ts";
import { checkWritable, toLocation } from "../storage/location.ts";
import { foldBeamOptions } from "./beam_options.ts";
import { fromDownloadConfig } from "./download_config.ts";
import { JOB_OPTIONS, type JobOptions, parseJobOptions } from "./job_options.ts";

/** Options of `build`. Each is the command's flag of the same name. */
export interface BuildOptions extends JobOptions, IngestOptions {
  /** Builds only this config, given by its name or by its fields. By default all are built. */
  config?: string | CustomConfig;
  /** Builds only the config at this index in `configs`, from 0. */
  configIdx?: number;
  /** Modules whose exported datasets can then be built by name. */
  imports?: readonly (string | URL)[];
  /** Builds every dataset that is known by name, except these. */
  excludeDatasets?: readonly string[];
  /** How many datasets or configs are built at a time. They share the cores. */
  numProcesses?: number;

  /** Rebuilds even if the dataset exists. The old one is kept until the new one is complete. */
  overwrite?: boolean;
  /** Fails if the dataset exists, instead of reusing or overwriting it. */
  failIfExists?: boolean;
  /** Runs `splits`, and so the downloads, and stops. There are no results. */
  downloadOnly?: boolean;
  /** Rewrites the description, citation and the like of a dataset that is already built. */
  updateMetadataOnly?: boolean;
  /** Builds a trial of the first examples, in `.trial` in the data directory. */
  maxExamplesPerSplit?: number;
  /** Gives each dataset a subfolder of `manualDir`. */
  addNameToManualDir?: boolean;
  /** Another data directory, into which each finished dataset is copied. */
  publishDir?: string | URL;
  /** Builds nothing that `publishDir` already holds. */
  skipIfPublished?: boolean;

  /** How the shards are stored. By default "tfrecord". */
  fileFormat?: FileFormat;
  /** The number of shards per split. By default TFDS's rule decides. */
  numShards?: number;
  /** The maximum shard size in MiB. Only a single larger example can exceed it. */
  maxShardSizeMb?: number;
  /** The minimum shard size for TFDS's rule, in MiB. By default 64. */
  minShardSizeMb?: number;
  /** Keeps the first of the examples that share a key. By default that is an error. */
  ignoreDuplicates?: boolean;
  /** Accepted for compatibility with TFDS. It has no effect: the order is always the same. */
  nondeterministicOrder?: boolean;

  /** The arguments of TFDS's `DownloadConfig`, as Python spells them. */
  downloadConfig?: Readonly<Record<string, unknown>>;
}

const SWITCHES = [
  "overwrite",
  "failIfExists",
  "downloadOnly",
  "updateMetadataOnly",
  "addNameToManualDir",
  "skipIfPublished",
  "ignoreDuplicates",
  "nondeterministicOrder",
] as const;

const NAMES: (keyof BuildOptions)[] = [
  ...JOB_OPTIONS,
  ...SWITCHES,
  "config",
  "configIdx",
  "imports",
  "excludeDatasets",
  "numProcesses",
  "maxExamplesPerSplit",
  "publishDir",
  "fileFormat",
  "numShards",
  "maxShardSizeMb",
  "minShardSizeMb",
  "downloadConfig",
  ...INGEST_OPTIONS,
];

const EXCLUSIVE: [keyof BuildOptions, keyof BuildOptions][] = [
  ["config", "configIdx"],
  ["updateMetadataOnly", "downloadOnly"],
  ["updateMetadataOnly", "overwrite"],
  ["updateMetadataOnly", "failIfExists"],
  ["updateMetadataOnly", "maxExamplesPerSplit"],
  ["publishDir", "maxExamplesPerSplit"],
];

export function parseBuildOptions(given: BuildOptions, host: Host): BuildSettings {
  const options = checkBuildOptions(given, (message) => new Reporter(true).warn(message));
  const { dataDir, downloads, settings } = parseJobOptions(options, host);
  for (const folder of [dataDir, downloads.downloadDir, downloads.extractDir]) {
    checkWritable(folder);
  }
  const { imports, excludeDatasets, overwrite, failIfExists, updateMetadataOnly } = options;
  return {
    selection: {
      config: options.config ?? options.configIdx,
      imports,
      excludeDatasets,
      ingest: Object.fromEntries(INGEST_OPTIONS.map((name) => [name, options[name]])),
      output: outputOf(options),
    },
    policy: {
      overwrite,
      failIfExists,
      updateMetadataOnly,
      downloadOnly: options.downloadOnly || options.maxExamplesPerSplit === 0,
      publishDir: options.publishDir ? toLocation(options.publishDir) : undefined,
      skipIfPublished: options.skipIfPublished,
    },
    dataDir: options.maxExamplesPerSplit ? trialsIn(dataDir) : dataDir,
    addNameToManualDir: options.addNameToManualDir ?? false,
    numProcesses: options.numProcesses ?? 1,
    settings,
  };
}

/** Checks the options, and turns `downloadConfig` and `beamPipelineOptions` into the others. */
export function checkBuildOptions(
  given: BuildOptions,
  warn: (message: string) => void,
): BuildOptions {
  checkOptionNames("build", given, NAMES);
  const { downloadConfig, ...rest } = given;
  const implied = fromDownloadConfig(downloadConfig, warn);
  const options = foldBeamOptions(foldOptions(rest, "downloadConfig", implied), warn);
  checkValues(options);
  if (options.numShards && options.maxShardSizeMb) {
    warn("--max_shard_size_mb has no effect with --num_shards.");
  }
  return options;
}

function checkValues(options: BuildOptions): void {
  for (const name of ["numShards", "numProcesses"] as const) checkCount(name, options[name]);
  for (const name of ["configIdx", "maxExamplesPerSplit"] as const) {
    checkCount(name, options[name], 0);
  }
  for (const name of ["maxShardSizeMb", "minShardSizeMb"] as const) {
    checkOption(
      name,
      options[name],
      "a number above 0",
      (size) => Number.isFinite(size) && size > 0,
    );
  }
  for (const name of ["imports", "excludeDatasets"] as const) {
    checkOption(name, options[name], "an array", Array.isArray);
  }
  for (const name of SWITCHES) checkChoice(name, options[name], [true, false]);
  if (options.publishDir) checkWritable(toLocation(options.publishDir));
  if (options.fileFormat !== undefined) checkFileFormat("fileFormat", options.fileFormat);
  const isSet = (name: keyof BuildOptions): boolean => (options[name] ?? false) !== false;
  const clash = EXCLUSIVE.find((pair) => pair.every(isSet));
  if (clash) throw new UsageError(`${clash.map(flagOf).join(" and ")} cannot be used together`);
  if (options.skipIfPublished && !options.publishDir) {
    throw new UsageError("--skip_if_published needs --publish_dir");
  }
}

function outputOf(options: BuildOptions): OutputOptions {
  const { fileFormat, ignoreDuplicates, maxExamplesPerSplit } = options;
  const bytes = (megabytes?: number): number | undefined => megabytes && Math.ceil(megabytes * MiB);
  return {
    fileFormat,
    ignoreDuplicates,
    maxExamplesPerSplit,
    // A trial may have fewer examples than the full dataset has shards.
    numShards: maxExamplesPerSplit === undefined ? options.numShards : undefined,
    maxShardBytes: bytes(options.maxShardSizeMb),
    minShardBytes: bytes(options.minShardSizeMb),
  };
}
