import { Decoder, type Example } from "../../features/decoder.ts";
import { FeatureError } from "../../features/leaf.ts";
import type { DictSpec } from "../../features/spec.ts";
import { type FileFormat, SHARD_FORMATS } from "../../formats/file_formats.ts";
import type { OpenShard, RecordRange, ShardFiles } from "../../formats/shard_format.ts";
import { offsetsFile } from "../../outputs/tfds/extras.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, formatCount, plural } from "../../platform/text.ts";
import { joinLocation } from "../../storage/location.ts";

export interface ShardOptions extends Omit<ShardFiles, "location"> {
  fileFormat?: FileFormat;
}

const TFDS_LOSES_ROWS = ". TFDS 4.9.10 leaves examples out of a Parquet shard that should have " +
  "more than 100. If it wrote this one, build the dataset in another format, and convert that";

/** Where a shard is, and where its offsets are if it has any. */
export function shardFilesOf(
  directory: string,
  file: string,
): { location: string; offsets: string } {
  return {
    location: joinLocation(directory, file),
    offsets: joinLocation(directory, offsetsFile(file)),
  };
}

/** Opens a shard, and checks every read against the number of records that the metadata states. */
export async function openShard(
  location: string,
  expected: number,
  { fileFormat = "tfrecord", offsets, size }: ShardOptions = {},
): Promise<OpenShard> {
  const miscounted = (count: number): Error =>
    new ShardlineError(
      `Shard ${displayPath(location)} is damaged: it holds ${plural(count, "record")}, ` +
        `but dataset_info.json says ${formatCount(expected)}` +
        (fileFormat === "parquet" && count < expected && count >= 100 ? TFDS_LOSES_ROWS : ""),
    );
  const shard = await (await SHARD_FORMATS[fileFormat]()).open({ location, offsets, size });
  if ((shard.numRecords ?? expected) !== expected) throw miscounted(shard.numRecords!);
  return {
    numRecords: shard.numRecords,
    async *read(wanted) {
      const { from = 0, to = expected, only, bookmark = { record: 0, byte: 0 } } = wanted ?? {};
      let left = only?.length ?? to - from;
      // Reading past the last record checks that nothing follows it.
      const end = to === expected && !only ? Infinity : to;
      for await (const batch of shard.read(wanted && { from, to: end, only, bookmark })) {
        const records = batch.length > left ? batch.slice(0, Math.max(0, left)) : batch;
        left -= batch.length;
        if (records.length > 0) yield records;
      }
      if (left !== 0) {
        throw miscounted(wanted && shard.numRecords === undefined ? bookmark.record : to - left);
      }
    },
  };
}

/** A shard's records, or a range that lies within them. A batch is valid until the next. */
export async function* readShard(
  location: string,
  expected: number,
  options: ShardOptions & { range?: RecordRange } = {},
): AsyncGenerator<Uint8Array[]> {
  yield* (await openShard(location, expected, options)).read(options.range);
}

export function datasetDecoder(features: DictSpec): Decoder {
  return new Decoder(features, { absentText: true });
}

/** Decodes the record at `index` of a shard. */
export function decodeRecord(
  decoder: Decoder,
  record: Uint8Array,
  location: string,
  index: number,
): Example {
  try {
    return decoder.decode(record);
  } catch (error) {
    throw undecodable(error, location, index);
  }
}

/** Adds the record's index and shard to a `FeatureError`. Any other error is returned unchanged. */
export function undecodable(error: unknown, location: string, index: number): unknown {
  if (!(error instanceof FeatureError)) return error;
  const subject = error.subject(`record ${formatCount(index + 1)} in ${displayPath(location)}`);
  return new ShardlineError(`Cannot decode ${subject}: ${error.message}`);
}
