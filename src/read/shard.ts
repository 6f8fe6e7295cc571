import { ShardlineError } from "../base/errors.ts";
import { displayPath, formatCount, plural } from "../base/text.ts";
import { Decoder, type Example } from "../features/decoder.ts";
import { FeatureError } from "../features/leaf.ts";
import type { DictSpec } from "../features/spec.ts";
import { type FileFormat, SHARD_FORMATS } from "../formats/file_formats.ts";
import type { RecordRange, ShardFiles } from "../formats/shard_format.ts";
import { joinLocation } from "../store/location.ts";
import { offsetsFile } from "../tfds/extras.ts";

export interface ShardOptions extends Pick<ShardFiles, "offsets"> {
  fileFormat?: FileFormat;
  /** By default all records. It must lie within the expected number. */
  range?: RecordRange;
}

/** Where a shard is, and where its offsets are if it has any. */
export function shardFilesOf(directory: string, file: string): Required<ShardFiles> {
  return {
    location: joinLocation(directory, file),
    offsets: joinLocation(directory, offsetsFile(file)),
  };
}

/**
 * A shard's records, checked against the number that the metadata promises. A batch is valid until
 * the next.
 */
export async function* readShard(
  location: string,
  expected: number,
  { fileFormat = "tfrecord", offsets, range }: ShardOptions = {},
): AsyncGenerator<Uint8Array[]> {
  const miscounted = (count: number): Error =>
    new ShardlineError(
      `Shard ${displayPath(location)} is damaged: it holds ${plural(count, "record")}, ` +
        `but dataset_info.json says ${formatCount(expected)}`,
    );
  const shard = await (await SHARD_FORMATS[fileFormat]()).open({ location, offsets });
  if ((shard.numRecords ?? expected) !== expected) throw miscounted(shard.numRecords!);
  const { from = 0, to = expected } = range ?? {};
  // Reading past the last record checks that nothing follows it.
  const batches = shard.read(
    from === 0 && to === expected ? undefined : {
      from,
      to: to === expected ? Infinity : to,
    },
  );
  let count = from;
  for await (const records of batches) {
    if ((count += records.length) <= to && records.length > 0) yield records;
  }
  if (count !== to) throw miscounted(count);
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
    if (!(error instanceof FeatureError)) throw error;
    const subject = error.subject(`record ${formatCount(index + 1)} in ${displayPath(location)}`);
    throw new ShardlineError(`Cannot decode ${subject}: ${error.message}`);
  }
}
