import { ShardlineError } from "../base/errors.ts";
import { displayPath, formatCount, plural } from "../base/text.ts";
import type { Decoder, Example } from "../features/decoder.ts";
import { FeatureError } from "../features/leaf.ts";
import { readTfRecordFile } from "../formats/tfrecord.ts";

/** A shard's records, checked against the number that the metadata promises. */
export async function* readShard(location: string, expected: number): AsyncGenerator<Uint8Array[]> {
  let count = 0;
  for await (const records of readTfRecordFile(location)) {
    if ((count += records.length) <= expected) yield records;
  }
  if (count !== expected) {
    throw new ShardlineError(
      `Shard ${displayPath(location)} is damaged: it holds ${plural(count, "record")}, ` +
        `but dataset_info.json says ${formatCount(expected)}`,
    );
  }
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
