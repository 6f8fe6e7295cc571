// A large input file that an example holds unchanged is left out of the runs, and read again when
// its shard is written. That halves what a build of images writes. The run holds a reference frame
// instead. Its payload is a zero byte (no example starts with one), the length of a table, that
// table of omitted ranges ("holes") as JSON, and the original frame, with its checksums, minus the
// holes.

import { Buffer } from "node:buffer";
import { FRAME_HEADER, FRAME_OVERHEAD } from "../../../formats/tfrecord/frames.ts";
import { DamagedWorkError } from "../../../platform/errors.ts";
import { displayPath, MiB } from "../../../platform/text.ts";
import type { Arena } from "../../../platform/wasm/arena.ts";
import type { ByteWriter, Excerpt } from "../../../platform/wasm/byte_writer.ts";
import { readExactly } from "../../../storage/bytes.ts";
import { isDistant } from "../../../storage/location.ts";
import { mapFiles } from "../../../storage/many.ts";
import { viewOf } from "./entry.ts";

const [REFERENCE_MARK, TABLE_AT] = [0, 5];
/** Frames are restored in a window that fits the CPU cache, or a larger one for network reads. */
const [WINDOW_BYTES, DISTANT_WINDOW_BYTES] = [MiB / 2, 8 * MiB];

/**
 * Turns the last frame of `out`, which has excerpts, into a reference frame. Returns the bytes
 * saved.
 */
export function replaceWithReferences(arena: Arena, out: ByteWriter, frameAt: number): number {
  const end = out.at;
  arena.sealFrame(frameAt, end - frameAt);
  const holes = out.excerpts.splice(0).map((hole) => ({ ...hole, at: hole.at - frameAt }));
  const starts = [0, ...holes.map(({ at, length }) => at + length)];
  const kept = Buffer.concat(
    starts.map((start, i) =>
      out.bytes.subarray(frameAt + start, frameAt + (holes[i]?.at ?? end - frameAt))
    ),
  );
  const table = Buffer.from(JSON.stringify(holes));
  out.at = frameAt + FRAME_HEADER;
  out.bytes[out.at] = REFERENCE_MARK;
  out.view.setUint32(out.at + 1, table.length, true);
  out.at += TABLE_AT;
  out.copy(table);
  out.copy(kept);
  out.at += FRAME_OVERHEAD - FRAME_HEADER;
  return end - out.at;
}

/** The parts of a shard's frame: the bytes that the run holds, and the holes between them. */
interface FrameParts {
  kept: Uint8Array;
  holes: Excerpt[];
  length: number;
}

function* framePartsOf(frames: Uint8Array): Generator<FrameParts> {
  const view = viewOf(frames);
  for (let at = 0, end; at < frames.length; at = end) {
    const payloadAt = at + FRAME_HEADER;
    const payloadEnd = payloadAt + view.getUint32(at, true);
    end = payloadEnd + FRAME_OVERHEAD - FRAME_HEADER;
    if (frames[payloadAt] !== REFERENCE_MARK) {
      yield { kept: frames.subarray(at, end), holes: [], length: end - at };
      continue;
    }
    const keptAt = payloadAt + TABLE_AT + view.getUint32(payloadAt + 1, true);
    const table = new TextDecoder().decode(frames.subarray(payloadAt + TABLE_AT, keptAt));
    const holes: Excerpt[] = JSON.parse(table);
    const length = holes.reduce((sum, hole) => sum + hole.length, payloadEnd - keptAt);
    yield { kept: frames.subarray(keptAt, payloadEnd), holes, length };
  }
}

/** Passes `frames` to `write` with their holes filled. `frames` must be outside the arena. */
export async function resolveReferences(
  arena: Arena,
  frames: Uint8Array,
  write: (frames: Uint8Array) => Promise<void>,
): Promise<void> {
  let [window, bytes, most] = [[] as FrameParts[], 0, WINDOW_BYTES];
  for (const part of framePartsOf(frames)) {
    if (part.holes.some(({ location }) => isDistant(location))) most = DISTANT_WINDOW_BYTES;
    window.push(part);
    if ((bytes += part.length) < most) continue;
    await write(await fillHoles(arena, window, bytes));
    [window, bytes] = [[], 0];
  }
  if (bytes > 0) await write(await fillHoles(arena, window, bytes));
}

async function fillHoles(arena: Arena, parts: FrameParts[], bytes: number): Promise<Uint8Array> {
  const target = arena.window(0, bytes);
  const reads: Excerpt[] = [];
  let frameAt = 0;
  for (const { kept, holes, length } of parts) {
    let [from, to] = [0, 0];
    for (const hole of holes) {
      target.set(kept.subarray(from, from += hole.at - to), frameAt + to);
      reads.push({ ...hole, at: frameAt + hole.at });
      to = hole.at + hole.length;
    }
    target.set(kept.subarray(from), frameAt + to);
    frameAt += length;
  }
  if (reads.length === 0) return target;
  await mapFiles(
    reads[0]!.location,
    reads,
    ({ location, at, length }) => readExactly(location, 0, target.subarray(at, at + length)),
  );
  // The checksums cover the bytes that the encoder read, so they detect a file that has changed.
  const { count } = arena.checkFrames(0, bytes);
  if (count === parts.length) return target;
  const files = parts[count]!.holes.map(({ location }) => displayPath(location));
  throw new DamagedWorkError(`${files.join(" or ")} changed during the build`);
}
