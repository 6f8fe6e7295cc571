// A TFRecord file has no index, so a file beside it may hold the byte offset of each record and
// then the size of the whole: 64 bits each, little-endian.

import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { readRange, stat, writeWith } from "../../storage/bytes.ts";

const OFFSETS_PER_WRITE = 8192;

/** Await a returned promise before the next call. */
export type AddOffset = (frameLength: number) => Promise<void> | undefined;

/** Writes the offsets of the frames that `feed` adds. Without a location it only runs `feed`. */
export function writeOffsets<T>(
  location: string | undefined,
  feed: (add: AddOffset) => Promise<T>,
): Promise<T> {
  if (location === undefined) return feed(() => undefined);
  return writeWith(location, { durable: true }, async (writer) => {
    const offsets = new DataView(new ArrayBuffer(8 * OFFSETS_PER_WRITE));
    // The first offset is 0, and each record adds the offset of its end.
    let filled = 8;
    let size = 0;
    const flush = (): Promise<void> => {
      const bytes = new Uint8Array(offsets.buffer, 0, filled);
      filled = 0;
      return writer.write(bytes);
    };
    const result = await feed((frameLength) => {
      size += frameLength;
      offsets.setUint32(filled, size >>> 0, true);
      offsets.setUint32(filled + 4, size / 2 ** 32, true);
      return (filled += 8) < offsets.byteLength ? undefined : flush();
    });
    await flush();
    return result;
  });
}

export async function readOffset(location: string, record: number): Promise<number> {
  return Number(
    new DataView((await readRange(location, 8 * record, 8)).buffer).getBigUint64(0, true),
  );
}

/** The number of records in an offsets file, if it exists and matches a shard of this size. */
export async function countOffsets(location: string, size: number): Promise<number | undefined> {
  const count = ((await stat(location))?.size ?? 0) / 8 - 1;
  const fits = Number.isInteger(count) && count >= 0 && await readOffset(location, count) === size;
  return fits ? count : undefined;
}

export function offsetsMismatch(location: string): ShardlineError {
  return new ShardlineError(`The offsets in ${displayPath(location)} do not match their shard`);
}
