import { UsageError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { quote, quoteAll } from "../base/text.ts";
import type { Example } from "../features/decoder.ts";
import type { FeatureSpec } from "../features/spec.ts";
import { checkFileFormat, type FileFormat } from "../formats/file_formats.ts";
import { type DatasetInfo, readFeatures, requireInfo, type SplitInfo } from "../tfds/metadata.ts";
import { formatReference, resolveDataDir } from "../tfds/names.ts";
import { locateDataset } from "./locate.ts";
import { readMetadata } from "./metadata.ts";
import { datasetDecoder, decodeRecord, readShard, shardFilesOf } from "./shard.ts";

/** Options of `openDataset`. */
export interface OpenOptions {
  /** Where to look for a name. By default `$TFDS_DATA_DIR`, then `~/tensorflow_datasets`. */
  dataDir?: string | URL;
  /** Which shards to read, if the dataset has several formats. By default its main one. */
  fileFormat?: FileFormat;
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
  checkOptionNames("openDataset", options, ["dataDir", "fileFormat"]);
  const { fileFormat } = options;
  if (fileFormat !== undefined) checkFileFormat("fileFormat", fileFormat);
  const directory = await locateDataset(reference, resolveDataDir(options.dataDir));
  const info = await requireInfo(directory, fileFormat);
  const features = await readFeatures(directory);
  return {
    ...info,
    directory,
    features: features.fields,
    metadata: await readMetadata(directory),
    read(readOptions = {}) {
      checkOptionNames("read", readOptions, ["split"]);
      const { shards, numExamples } = findSplit(info, readOptions.split);
      const decoder = datasetDecoder(features);
      return {
        numExamples,
        async *[Symbol.asyncIterator]() {
          for (const shard of shards) {
            const { location, offsets } = shardFilesOf(directory, shard.file);
            const how = { fileFormat: info.fileFormat, offsets };
            let index = 0;
            for await (const records of readShard(location, shard.numExamples, how)) {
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
