// Translates the arguments of TFDS's `--download_config` into build options.

import { checkOptionNames, expectValue } from "../platform/options.ts";
import { MiB, quoteAll } from "../platform/text.ts";

type Warn = (message: string) => void;
/** Options of `build`. */
type Options = Record<string, unknown>;

const MODES: Record<string, Options> = {
  reuse_dataset_if_exists: {},
  update_dataset_info: { updateMetadataOnly: true },
  reuse_cache_if_exists: { overwrite: true },
  force_redownload: { overwrite: true, forceRedownload: true },
};

/** The arguments that are an option under another name, with their types. */
const RENAMED: Record<string, [option: string, type: string]> = {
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

/** The arguments for features that Shardline lacks, each with the value that needs no warning. */
const IGNORED: Record<string, [harmless: unknown, otherwise: string]> = {
  try_download_gcs: [false, "datasets are always built, not fetched from TFDS's bucket"],
  compute_stats: ["skip", "no statistics are computed"],
  verify_ssl: [true, "certificates are always checked. Name your own in NODE_EXTRA_CA_CERTS"],
};

export function fromDownloadConfig(
  config: Readonly<Record<string, unknown>> = {},
  warn: Warn,
): Options {
  const names = [...Object.keys(RENAMED), "download_mode", ...Object.keys(IGNORED)];
  checkOptionNames("--download_config", config, names);
  const options: Options = {};
  for (const [name, value] of Object.entries(config)) {
    const subject = `${name} in --download_config`;
    if (value === null || value === undefined) continue;
    if (name in RENAMED) {
      const [option, type] = RENAMED[name]!;
      // deno-lint-ignore valid-typeof
      expectValue(typeof value === type, `${subject} must be a ${type}`, value);
      options[option] = option.endsWith("Mb") ? value as number / MiB : value;
    } else if (name in IGNORED) {
      const [harmless, otherwise] = IGNORED[name]!;
      if (value !== harmless) warn(`${subject} has no effect: ${otherwise}.`);
    } else {
      const modes = Object.keys(MODES);
      expectValue(
        modes.includes(String(value)),
        `${subject} must be one of ${quoteAll(modes)}`,
        value,
      );
      Object.assign(options, MODES[String(value)]);
    }
  }
  return options;
}
