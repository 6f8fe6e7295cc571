import { expectValue } from "../platform/options.ts";
import { quoteAll } from "../platform/text.ts";
import type { ShardFormat } from "./shard_format.ts";

/** How the records of a shard are stored. The names are TFDS's. */
export type FileFormat = "tfrecord" | "array_record" | "parquet";

/** Each format's module is imported on first use. */
export const SHARD_FORMATS: Record<FileFormat, () => Promise<ShardFormat>> = {
  tfrecord: async () => (await import("./tfrecord/shard.ts")).tfRecordShards,
  array_record: async () => ({
    write: (await import("./array_record/writer.ts")).writeArrayRecord,
    open: (await import("./array_record/reader.ts")).openArrayRecord,
  }),
  parquet: async () => ({
    write: (await import("./parquet/shard_writer.ts")).writeParquetShard,
    open: (await import("./parquet/shard_reader.ts")).openParquetShard,
  }),
};

export const FILE_FORMATS = Object.keys(SHARD_FORMATS) as readonly FileFormat[];

export function isFileFormat(value: unknown): value is FileFormat {
  return FILE_FORMATS.includes(value as FileFormat);
}

/** `name` is the option's name, for the error message. */
export function checkFileFormat(name: string, value: unknown): void {
  expectValue(isFileFormat(value), `${name} must be one of ${quoteAll(FILE_FORMATS)}`, value);
}
