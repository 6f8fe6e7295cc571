import type { Example } from "../../features/decoder.ts";
import type { FeatureSpec } from "../../features/spec.ts";
import { checkFileFormat, type FileFormat } from "../../formats/file_formats.ts";
import {
  type DatasetInfo,
  INFO_FILE,
  readFeatures,
  requireInfo,
} from "../../outputs/tfds/metadata.ts";
import { resolveDataDir } from "../../outputs/tfds/names.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { statOfFile } from "../../storage/bytes.ts";
import { resolveCacheDir } from "../../storage/cache_dir.ts";
import { inputWatchers, noteInput } from "../../storage/input_log.ts";
import { joinLocation } from "../../storage/location.ts";
import { locateDataset } from "./locate.ts";
import { readMetadata } from "./metadata.ts";
import type { ReadOptions } from "./options.ts";
import type { Reader } from "./reader.ts";
import { type Snapshot, withSnapshot } from "./snapshot.ts";

/** Options of `openDataset`. */
export interface OpenOptions {
  /** Where to look for a name. By default `$TFDS_DATA_DIR`, then `~/tensorflow_datasets`. */
  dataDir?: string | URL;
  /** Which shards to read, if the dataset has several formats. By default its main one. */
  fileFormat?: FileFormat;
  /**
   * Where to keep the offsets of TFRecord shards that have none. By default `$SHARDLINE_CACHE_DIR`,
   * then `shardline` in `$XDG_CACHE_HOME` or `~/.cache`.
   */
  cacheDir?: string | URL;
}

/** A built dataset. `T` is the type of its examples, and is not checked. */
export interface Dataset<T = Example> extends DatasetInfo {
  /** The absolute path or URL of the folder that holds `dataset_info.json`. */
  readonly directory: string;
  /** What `features.json` declares, by the names of an example's fields. */
  readonly features: Readonly<Record<string, FeatureSpec>>;
  /** What `metadata.json` holds, if there is one. An integer beyond 2^53 is a bigint. */
  readonly metadata?: Readonly<Record<string, unknown>>;
  /** Pass the type `Chosen` if `columns` or `images` make the examples differ from `T`. */
  read<Chosen = T>(options?: ReadOptions): Reader<Chosen>;
}

/**
 * Opens a dataset that Shardline or TFDS built, by `name[/config][:version]`, by directory or by
 * URL.
 */
export async function openDataset<T = Example>(
  reference: string | URL,
  options: OpenOptions = {},
): Promise<Dataset<T>> {
  return (await openWithSnapshot<T>(reference, options)).dataset;
}

export async function openWithSnapshot<T = Example>(
  reference: string | URL,
  options: OpenOptions,
): Promise<{ dataset: Dataset<T>; snapshot: Snapshot | undefined }> {
  checkOptionNames("openDataset", options, ["dataDir", "fileFormat", "cacheDir"]);
  const { fileFormat } = options;
  if (fileFormat !== undefined) checkFileFormat("fileFormat", fileFormat);
  const directory = await locateDataset(reference, resolveDataDir(options.dataDir));
  const [{ info, features, metadata }, snapshot] = await withSnapshot(directory, async () => ({
    info: await requireInfo(directory, fileFormat),
    features: await readFeatures(directory),
    metadata: await readMetadata(directory),
  }));
  if (inputWatchers.size > 0) {
    const location = joinLocation(directory, INFO_FILE);
    noteInput(location, (await statOfFile(location)).stamp);
  }
  // Imported lazily, because a build imports this file in every thread but seldom reads.
  const { DatasetReader } = await import("./reader.ts");
  const cacheDir = resolveCacheDir(options.cacheDir);
  const source = { directory, fileFormat: info.fileFormat, cacheDir, snapshot, info, features };
  const dataset: Dataset<T> = {
    ...info,
    directory,
    features: features.fields,
    metadata,
    read: (readOptions = {}) => new DatasetReader(source, readOptions),
  };
  return { dataset, snapshot };
}
