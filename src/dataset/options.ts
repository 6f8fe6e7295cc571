import { checkCount } from "../base/options.ts";
import { type JobOptions, type Settings, settle } from "../driver/options.ts";
import { checkFileFormat, type FileFormat } from "../formats/file_formats.ts";
import { INGEST_OPTIONS, type IngestOptions } from "../ingest/ingestion.ts";

/** Options of `build`. Each is the command's flag of the same name. */
export interface BuildOptions extends JobOptions, IngestOptions {
  /** Builds only this config. By default all are built. */
  config?: string;
  /** Builds again although the dataset exists. The old one stays until the new one is whole. */
  overwrite?: boolean;
  /** Shards a split. By default TFDS's rule decides. */
  numShards?: number;
  /** How the shards are stored. By default "tfrecord". */
  fileFormat?: FileFormat;
}

export function settleBuild(options: BuildOptions): Settings {
  const settings = settle("build", options, [
    "config",
    "overwrite",
    "numShards",
    "fileFormat",
    ...INGEST_OPTIONS,
  ]);
  checkCount("numShards", options.numShards);
  if (options.fileFormat !== undefined) checkFileFormat("fileFormat", options.fileFormat);
  return settings;
}
