// A TFRecord frame is the payload's length (8 bytes) and its checksum (4), then the payload and its
// checksum (4).

import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, formatBytes, formatCount, GiB, MiB } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { readExactly, statOfFile } from "../../storage/bytes.ts";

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

/** Returns the payloads as views, or `undefined` unless `bytes` consists of whole, valid frames. */
export function unframe(bytes: Uint8Array): Uint8Array[] | undefined {
  const arena = Arena.take();
  arena.put(0, bytes);
  const isValid = arena.checkFrames(0, bytes.length).bytes === bytes.length;
  arena.release();
  return isValid ? payloadsOf(bytes) : undefined;
}

/** The payloads of frames that have been checked, as views. */
export function payloadsOf(frames: Uint8Array): Uint8Array[] {
  const view = new DataView(frames.buffer, frames.byteOffset, frames.length);
  const payloads = [];
  for (let at = 0; at < frames.length;) {
    const length = view.getUint32(at, true);
    payloads.push(new Uint8Array(frames.buffer, frames.byteOffset + at + FRAME_HEADER, length));
    at += length + FRAME_OVERHEAD;
  }
  return payloads;
}

/** Whether `head` starts with a length and the right checksum for it. */
export function startsWithFrame(head: Uint8Array): boolean {
  if (head.length < FRAME_HEADER) return false;
  const arena = Arena.take();
  arena.put(0, head.subarray(0, FRAME_HEADER));
  const { damage } = arena.checkFrames(0, FRAME_HEADER);
  arena.release();
  return damage === undefined;
}

/** Whole frames of a file, and the number of the first. Records are numbered from 1. */
export interface FrameRange {
  from: number;
  to: number;
  firstNumber: number;
}

/** Whole, verified frames. The bytes are valid until the next batch. */
export interface FrameBatch extends Omit<FrameRange, "to"> {
  frames: Uint8Array;
}

export interface FrameInput extends FrameRange {
  /**
   * Fills `target` and returns the number of bytes, which is less only at the end of the input.
   * `to` is infinite if the end is not known in advance.
   */
  fill(target: Uint8Array, offset: number): Promise<number>;
  /** How many bytes to ask for, when the record with this number comes next. By default 1 MiB. */
  ahead?(number: number): number;
  /** `place` is as in "at byte 21, in record 2". */
  damaged(place: string, reason: string): Error;
}

/** The `fill` of a plain file. */
export function fillFrom(location: string): FrameInput["fill"] {
  return async (target, offset) => {
    await readExactly(location, offset, target);
    return target.length;
  };
}

/** Reads each byte of the input once and in order, and checks both checksums of every frame. */
export async function* readFrames(input: FrameInput): AsyncGenerator<FrameBatch> {
  const arena = Arena.take();
  let { from, to, firstNumber } = input;
  const { ahead = () => MiB } = input;
  let [held, wanted] = [0, ahead(firstNumber)];
  const damaged = (reason: string): Error =>
    input.damaged(`at byte ${formatCount(from)}, in record ${formatCount(firstNumber)}`, reason);
  try {
    while (from < to) {
      const room = Math.min(wanted, to - from) - held;
      const filled = await input.fill(arena.window(held, room), from + held);
      held += filled;
      if (filled < room) to = from + held;
      const { bytes, count, damage } = arena.checkFrames(0, held);
      if (count > 0) yield { frames: arena.window(0, bytes), from, firstNumber };
      from += bytes;
      firstNumber += count;
      if (damage) throw damaged(`the checksum of its ${damage} is wrong`);
      arena.bytes.copyWithin(0, bytes, held);
      held -= bytes;
      const payload = held < FRAME_HEADER ? 0 : Number(arena.view.getBigUint64(0, true));
      if (from < to && from + payload + FRAME_OVERHEAD > to) {
        throw damaged("the file ends before the record does");
      }
      if (payload > MAX_PAYLOAD) throw damaged(`${formatBytes(payload)} is too long for a record`);
      wanted = Math.max(ahead(firstNumber), payload + FRAME_OVERHEAD + FRAME_HEADER);
    }
  } finally {
    arena.release();
  }
}

/** Reads a shard's payloads with both checksums checked. A batch is valid until the next. */
export async function* readTfRecordFile(
  location: string,
  range?: FrameRange & Pick<FrameInput, "ahead">,
): AsyncGenerator<Uint8Array[]> {
  const batches = readFrames({
    ...range ?? { from: 0, to: (await statOfFile(location)).size, firstNumber: 1 },
    fill: fillFrom(location),
    damaged: (place, reason) =>
      new ShardlineError(`Shard ${displayPath(location)} is damaged ${place}: ${reason}`),
  });
  for await (const { frames } of batches) yield payloadsOf(frames);
}
