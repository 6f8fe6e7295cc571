import { createHash } from "node:crypto";
import { join } from "node:path";
import { SHARD_FORMATS } from "../../src/formats/file_formats.ts";

/** Bytes that do not compress, and are the same each time. */
export function noise(length, seed = 0) {
  const bytes = createHash("shake128", { outputLength: length || 1 }).update(`${seed}`).digest();
  return new Uint8Array(bytes.buffer, bytes.byteOffset, length);
}

/** Bytes that compress. */
export function prose(length, seed = 0) {
  return new Uint8Array(Buffer.alloc(length, `record ${seed} `));
}

export const digestOf = (record) => createHash("md5").update(record).digest("hex");

export async function writeShard(format, location, records, batch = 1000) {
  const files = { location, offsets: `${location}.offsets` };
  await (await SHARD_FORMATS[format]()).write(files, async (add) => {
    for (let at = 0; at < records.length; at += batch) await add(records.slice(at, at + batch));
  });
  return location;
}

export async function openShard(format, location) {
  return (await SHARD_FORMATS[format]()).open({ location, offsets: `${location}.offsets` });
}

/** What `view` makes of each record, while it is valid. */
export async function recordsOf(shard, range, view = digestOf) {
  const found = [];
  for await (const batch of shard.read(range)) for (const record of batch) found.push(view(record));
  return found;
}

/** The records of each shard of a dataset. */
export async function recordsByShard({ directory, fileFormat, splits }) {
  const shards = [];
  for (const { file } of splits.flatMap((split) => split.shards)) {
    const shard = await openShard(fileFormat, join(directory, file));
    shards.push(await recordsOf(shard, undefined, (record) => record.slice()));
  }
  return shards;
}

/**
 * Records whose ArrayRecord chunks end at each offset from 70 before a block's boundary to 70
 * after it, so that a block header falls into every part of the next chunk.
 */
export function straddlingRecords() {
  const [block, usable] = [65536, 65512];
  const records = [];
  // Counted without block headers. The signature takes 40 bytes.
  let at = 40;
  for (let distance = -70; distance <= 70; distance++) {
    const end = (Math.floor((at + block / 2) / usable) + 1) * usable + distance;
    // A chunk has a header of 40 bytes, 2 more, and the size of its record.
    records.push(noise(end - at - 45, distance), new Uint8Array(), noise(9, distance));
    at = end + 43 + 52;
  }
  return records;
}
