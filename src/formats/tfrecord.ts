// A TFRecord frame is the payload's length (8 bytes) and its checksum (4), then the payload and its
// checksum (4).

import { ShardlineError } from "../base/errors.ts";
import { displayPath, formatBytes, formatCount, GiB, MiB } from "../base/text.ts";
import { Arena } from "../codec/arena.ts";
import { readExactly, statOfFile } from "../store/bytes.ts";

export const FRAME_HEADER = 12;
export const FRAME_OVERHEAD = 16;

/** Protocol buffers end at 2 GiB, so no TensorFlow record is longer. */
const MAX_PAYLOAD = 2 * GiB - 1 - FRAME_OVERHEAD;

export function frame(payload: Uint8Array): Uint8Array {
  const arena = Arena.take();
  const framed = arena.window(0, payload.length + FRAME_OVERHEAD);
  framed.set(payload, FRAME_HEADER);
  arena.sealFrame(0, framed.length);
  arena.release();
  return framed.slice();
}

/** The payloads of `bytes`, as views, or `undefined` unless it is all whole, sound frames. */
export function unframe(bytes: Uint8Array): Uint8Array[] | undefined {
  const arena = Arena.take();
  arena.put(0, bytes);
  const sound = arena.checkFrames(0, bytes.length).bytes === bytes.length;
  arena.release();
  return sound ? payloadsOf(bytes) : undefined;
}

function payloadsOf(frames: Uint8Array): Uint8Array[] {
  const view = new DataView(frames.buffer, frames.byteOffset, frames.length);
  const payloads = [];
  for (let at = 0; at < frames.length;) {
    const length = view.getUint32(at, true);
    payloads.push(new Uint8Array(frames.buffer, frames.byteOffset + at + FRAME_HEADER, length));
    at += length + FRAME_OVERHEAD;
  }
  return payloads;
}

/** Reads a file's payloads with both checksums checked. A batch is valid until the next. */
export async function* readTfRecordFile(location: string): AsyncGenerator<Uint8Array[]> {
  const { size } = await statOfFile(location);
  const arena = Arena.take();
  let [offset, records, wanted] = [0, 0, MiB];
  const damaged = (reason: string): Error =>
    new ShardlineError(
      `Shard ${displayPath(location)} is damaged at byte ${formatCount(offset)}, ` +
        `in record ${formatCount(records + 1)}: ${reason}`,
    );
  try {
    while (offset < size) {
      const length = Math.min(wanted, size - offset);
      await readExactly(location, offset, arena.window(0, length));
      const { bytes, count, damage } = arena.checkFrames(0, length);
      if (count > 0) yield payloadsOf(arena.window(0, bytes));
      offset += bytes;
      records += count;
      if (damage) throw damaged(`the checksum of its ${damage} is wrong`);
      wanted = MiB;
      if (count > 0) continue;
      const payload = length < FRAME_HEADER ? 0 : Number(arena.view.getBigUint64(0, true));
      wanted = payload + FRAME_OVERHEAD;
      if (offset + wanted > size) throw damaged("the file ends before the record does");
      if (payload > MAX_PAYLOAD) throw damaged(`${formatBytes(payload)} is too long for a record`);
    }
  } finally {
    arena.release();
  }
}
