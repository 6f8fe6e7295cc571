import { ShardlineError, UsageError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { displayPath, quote, quoteAll } from "../base/text.ts";
import { Decoder, type Example } from "../features/decoder.ts";
import type { FeatureSpec } from "../features/spec.ts";
import { joinLocation } from "../store/location.ts";
import { type DatasetInfo, readFeatures, readInfo, type SplitInfo } from "../tfds/metadata.ts";
import { formatReference, resolveDataDir } from "../tfds/names.ts";
import { locateDataset } from "./locate.ts";
import { readMetadata } from "./metadata.ts";
import { decodeRecord, readShard } from "./shard.ts";

/** Options of `openDataset`. */
export interface OpenOptions {
  /** Where to look for a name. By default `$TFDS_DATA_DIR`, then `~/tensorflow_datasets`. */
  dataDir?: string | URL;
}

/** Options of `Dataset.read`. */
export interface ReadOptions {
  /** By default "train", or the first split if there is none of that name. */
  split?: string;
}

/** The examples of a split, in stored order. Each loop over it starts from the beginning. */
export interface Reader<T = Example> extends AsyncIterable<T> {
  /** How many examples a loop yields. */
  readonly numExamples: number;
}

/** A built dataset. `T` is the caller's claim about its examples, and is not checked. */
export interface Dataset<T = Example> extends DatasetInfo {
  readonly directory: string;
  readonly features: Readonly<Record<string, FeatureSpec>>;
  /** What `metadata.json` holds, if there is one. An integer beyond 2^53 is a bigint. */
  readonly metadata?: Readonly<Record<string, unknown>>;
  read(options?: ReadOptions): Reader<T>;
}

/** Opens a dataset that Shardline or TFDS built, by `name[/config][:version]` or by directory. */
export async function openDataset<T = Example>(
  reference: string | URL,
  options: OpenOptions = {},
): Promise<Dataset<T>> {
  checkOptionNames("openDataset", options, ["dataDir"]);
  const directory = await locateDataset(reference, resolveDataDir(options.dataDir));
  const info = await readInfo(directory);
  if (!info) throw new ShardlineError(`Cannot open ${displayPath(directory)}: it was removed`);
  const features = await readFeatures(directory);
  return {
    ...info,
    directory,
    features: features.fields,
    metadata: await readMetadata(directory),
    read(readOptions = {}) {
      checkOptionNames("read", readOptions, ["split"]);
      const { shards, numExamples } = findSplit(info, readOptions.split);
      checkFileFormat(info);
      const decoder = new Decoder(features);
      return {
        numExamples,
        async *[Symbol.asyncIterator]() {
          for (const shard of shards) {
            const location = joinLocation(directory, shard.file);
            let index = 0;
            for await (const records of readShard(location, shard.numExamples)) {
              for (const record of records) {
                yield decodeRecord(decoder, record, location, index++) as T;
              }
            }
          }
        },
      };
    },
  };
}

export function findSplit(info: DatasetInfo, name: string | undefined): SplitInfo {
  const { splits } = info;
  const found = splits.find((split) => split.name === (name ?? "train"));
  const chosen = found ?? (name === undefined ? splits[0] : undefined);
  if (chosen) return chosen;
  throw new UsageError(
    `${formatReference(info)} has no split ${quote(name ?? "train")}, ` +
      `only ${quoteAll(splits.map((split) => split.name))}`,
  );
}

export function checkFileFormat(info: DatasetInfo): void {
  if (info.fileFormat === "tfrecord") return;
  throw new ShardlineError(
    `Cannot read ${formatReference(info)}: its shards are ${quote(info.fileFormat)} files, ` +
      `and only "tfrecord" is supported`,
  );
}
