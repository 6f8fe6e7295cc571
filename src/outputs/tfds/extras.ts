// The `.shardline/` folder inside a dataset, which TFDS ignores. docs/reference/format.md describes
// it.

import { type DictSpec, isNullable, leavesOf } from "../../features/spec.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { joinLocation } from "../../storage/location.ts";
import { formatJson, readJson } from "./json.ts";

const FORMAT_VERSION = 1;

export const BUILD_RECORD_FILE = ".shardline/build.json";
export const REJECTS_FILE = ".shardline/rejects.jsonl";

/** Where a dataset came from. */
export interface BuildRecord {
  /** A digest of the dataset's code and all that it imports. */
  code: string;
  /** A digest of everything that decided the output. */
  fingerprint: string;
  /** Marks a trial, which holds only the first examples. */
  maxExamplesPerSplit?: number;
  /** The full names of the features whose list of zero or one value stands for a value or null. */
  nullable?: string[];
}

/** Holds the index of a TFRecord shard. The other formats have their own. */
export function offsetsFile(shardFile: string): string {
  return `.shardline/${shardFile}.offsets`;
}

export function formatBuildRecord(record: BuildRecord, features: DictSpec): string {
  const names = leavesOf(features).filter(([, spec]) => isNullable(spec)).map(([path]) =>
    path.join("/")
  );
  const nullable = names.length > 0 ? names : undefined;
  return `${formatJson({ formatVersion: FORMAT_VERSION, ...record, nullable }, 2)}\n`;
}

/** Gives `undefined` for a dataset that Shardline did not build. */
export function readBuildRecord(directory: string): Promise<BuildRecord | undefined> {
  return readJson(
    joinLocation(directory, BUILD_RECORD_FILE),
    (json: BuildRecord & { formatVersion: number }) => {
      if (json.formatVersion === FORMAT_VERSION) return json;
      throw new ShardlineError(
        `its format version is ${json.formatVersion}, and this Shardline knows ${FORMAT_VERSION}`,
      );
    },
  );
}
