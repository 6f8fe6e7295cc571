// TFDS's `--download_config`, which bundles other options.

import { UsageError } from "../../platform/errors.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { describeValue, MiB, quoteAll } from "../../platform/text.ts";
import type { BuildOptions } from "./options.ts";

type Warn = (message: string) => void;

const MODES: Record<string, BuildOptions> = {
  reuse_dataset_if_exists: {},
  update_dataset_info: { updateMetadataOnly: true },
  reuse_cache_if_exists: { overwrite: true },
  force_redownload: { overwrite: true, forceRedownload: true },
};

/** The arguments that are an option under another name, with their types. */
const RENAMED: Record<string, [option: keyof BuildOptions, type: string]> = {
  extract_dir: ["extractDir", "string"],
  manual_dir: ["manualDir", "string"],
  max_examples_per_split: ["maxExamplesPerSplit", "number"],
  register_checksums: ["registerChecksums", "boolean"],
  force_checksums_validation: ["forceChecksumsValidation", "boolean"],
  override_max_simultaneous_downloads: ["maxSimultaneousDownloads", "number"],
  num_shards: ["numShards", "number"],
  min_shard_size: ["minShardSizeMb", "number"],
  max_shard_size: ["maxShardSizeMb", "number"],
  ignore_duplicates: ["ignoreDuplicates", "boolean"],
  nondeterministic_order: ["nondeterministicOrder", "boolean"],
};

/** The arguments for what Shardline never does, with the value that asks for nothing. */
const IDLE: Record<string, [harmless: unknown, otherwise: string]> = {
  try_download_gcs: [false, "datasets are always built, not fetched from TFDS's bucket"],
  compute_stats: ["skip", "no statistics are computed"],
  verify_ssl: [true, "certificates are always checked. Name your own in NODE_EXTRA_CA_CERTS"],
};

export function fromDownloadConfig(
  config: BuildOptions["downloadConfig"] = {},
  warn: Warn,
): BuildOptions {
  const names = [...Object.keys(RENAMED), "download_mode", ...Object.keys(IDLE)];
  checkOptionNames("--download_config", config, names);
  const options: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(config)) {
    const refuse = (expected: string): never => {
      throw new UsageError(
        `${name} in --download_config must be ${expected}, but is ${describeValue(value)}`,
      );
    };
    if (value === null || value === undefined) continue;
    if (name in RENAMED) {
      const [option, type] = RENAMED[name]!;
      // deno-lint-ignore valid-typeof
      if (typeof value !== type) refuse(`a ${type}`);
      options[option] = option.endsWith("Mb") ? value as number / MiB : value;
    } else if (name in IDLE) {
      const [harmless, otherwise] = IDLE[name]!;
      if (value !== harmless) warn(`${name} in --download_config has no effect: ${otherwise}.`);
    } else if (Object.hasOwn(MODES, String(value))) Object.assign(options, MODES[String(value)]);
    else refuse(`one of ${quoteAll(Object.keys(MODES))}`);
  }
  return options;
}
