import { homedir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import type { FileFormat } from "../../formats/file_formats.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import { joinLocation, toLocation } from "../../storage/location.ts";

// TFDS's own rules, so that it can load whatever we accept.
const DATASET_NAME = /^[a-zA-Z]\w*$/;
export const CONFIG_NAME = /^[\w+-][\w+.-]*$/;
const SPLIT_NAME = /^[\w-]+$/;
export const VERSION = /^(0|[1-9]\d*)\.(0|[1-9]\d*)\.(0|[1-9]\d*)$/;

export const DEFAULT_CONFIG_FILE = ".config/metadata.json";
/** The names that we allow for builds. tfds.load would look for "MyData" in "my_data". */
export const OWN_NAME = /^[a-z][a-z\d_]*$/;

export const SHARD_TEMPLATE = "{DATASET}-{SPLIT}.{FILEFORMAT}-{SHARD_X_OF_Y}";

/** `name[/config][:version]`. A version may have `*` for its last numbers. */
export interface Reference {
  name: string;
  config?: string;
  version?: string;
}

/** Checks the name of a split to be built. TFDS reserves "all" for the union of the splits. */
export function checkSplitName(name: string): void {
  if (SPLIT_NAME.test(name) && name.toLowerCase() !== "all") return;
  throw new ShardlineError(
    `A split cannot be named ${quote(name)}: use letters, digits, _ and -, and not "all"`,
  );
}

export function parseReference(text: string): Reference | undefined {
  const [, name = "", config, version] = /^(\w+)(?:\/([^/:]+))?(?::((?:[\d*]+\.){2}[\d*]+))?$/
    .exec(text) ?? [];
  const valid = DATASET_NAME.test(name) && (config === undefined || CONFIG_NAME.test(config));
  return valid ? { name, config, version } : undefined;
}

export function formatReference({ name, config, version }: Reference): string {
  return name + (config ? `/${config}` : "") + (version ? `:${version}` : "");
}

export function matchesVersion(version: string, pattern = "*.*.*"): boolean {
  const numbers = version.split(".");
  return pattern.split(".").every((part, i) => part === "*" || part === numbers[i]);
}

export function compareVersions(a: string, b: string): number {
  const others = b.split(".");
  return a.split(".").map((part, i) => Number(part) - Number(others[i])).find(Boolean) ?? 0;
}

export function resolveDataDir(dataDir: string | URL | undefined): string {
  const chosen = dataDir || process.env.TFDS_DATA_DIR;
  return chosen ? toLocation(chosen) : join(homedir(), "tensorflow_datasets");
}

/** Trials have a data directory of their own, so that no name can load one by mistake. */
export function trialsIn(dataDir: string): string {
  return joinLocation(dataDir, ".trial");
}

/** The folder that holds the versions of a dataset, or of one of its configs. */
export function versionsFolder(dataDir: string, { name, config }: Reference): string {
  return joinLocation(dataDir, name, ...(config ? [config] : []));
}

/** The file that names a dataset's default config. */
export function defaultConfigFile(dataDir: string, name: string): string {
  return joinLocation(dataDir, name, DEFAULT_CONFIG_FILE);
}

export function shardName(
  shard: { dataset: string; split: string; index: number; count: number; fileFormat?: FileFormat },
  template = SHARD_TEMPLATE,
): string {
  const digits = Math.max(5, String(shard.count).length);
  const [index, count] = [shard.index, shard.count].map((n) => String(n).padStart(digits, "0"));
  const values: Record<string, string | undefined> = {
    DATASET: shard.dataset,
    SPLIT: shard.split,
    FILEFORMAT: shard.fileFormat ?? "tfrecord",
    SHARD_INDEX: index,
    NUM_SHARDS: count,
    SHARD_X_OF_Y: `${index}-of-${count}`,
  };
  return template.replace(/\{([A-Z_]+)\}/g, (whole, name: string) => values[name] ?? whole);
}

export function labelsFileName(path: readonly string[]): string {
  return `${path.map((name) => name.replaceAll("/", ".")).join("-")}.labels.txt`;
}
