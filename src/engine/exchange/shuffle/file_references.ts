// A large input file that an example holds unchanged is left out of the runs, and read again when
// its shard is written. That halves what a build of images writes. The payload of such a hollow
// frame is a zero byte, with which no example starts, the length of a table, the table of holes as
// JSON, and the whole sealed frame without its holes.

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

const [HOLLOW, TABLE_AT] = [0, 5];
/** Frames are filled in a window that stays in the processor's cache, unless reads wait. */
const [WINDOW_BYTES, DISTANT_WINDOW_BYTES] = [MiB / 2, 8 * MiB];

/** Replaces the last frame of `out`, which has excerpts. Returns how much shorter it is now. */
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
  out.bytes[out.at] = HOLLOW;
  out.view.setUint32(out.at + 1, table.length, true);
  out.at += TABLE_AT;
  out.copy(table);
  out.copy(kept);
  out.at += FRAME_OVERHEAD - FRAME_HEADER;
  return end - out.at;
}

/** A frame as a shard has it: the bytes that a run holds, and the holes between them. */
interface Outline {
  kept: Uint8Array;
  holes: Excerpt[];
  length: number;
}

function* outlinesOf(frames: Uint8Array): Generator<Outline> {
  const view = viewOf(frames);
  for (let at = 0, end; at < frames.length; at = end) {
    const payloadAt = at + FRAME_HEADER;
    const payloadEnd = payloadAt + view.getUint32(at, true);
    end = payloadEnd + FRAME_OVERHEAD - FRAME_HEADER;
    if (frames[payloadAt] !== HOLLOW) {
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

/** Hands `frames` on to `write` with their holes filled. They must lie outside the arena. */
export async function resolveReferences(
  arena: Arena,
  frames: Uint8Array,
  write: (frames: Uint8Array) => Promise<void>,
): Promise<void> {
  let [window, bytes, most] = [[] as Outline[], 0, WINDOW_BYTES];
  for (const outline of outlinesOf(frames)) {
    if (outline.holes.some(({ location }) => isDistant(location))) most = DISTANT_WINDOW_BYTES;
    window.push(outline);
    if ((bytes += outline.length) < most) continue;
    await write(await filled(arena, window, bytes));
    [window, bytes] = [[], 0];
  }
  if (bytes > 0) await write(await filled(arena, window, bytes));
}

async function filled(arena: Arena, outlines: Outline[], bytes: number): Promise<Uint8Array> {
  const target = arena.window(0, bytes);
  const reads: Excerpt[] = [];
  let frameAt = 0;
  for (const { kept, holes, length } of outlines) {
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
  // The frames were sealed over the bytes that the encoder checked.
  const { count } = arena.checkFrames(0, bytes);
  if (count === outlines.length) return target;
  const files = outlines[count]!.holes.map(({ location }) => displayPath(location));
  throw new DamagedWorkError(`${files.join(" or ")} changed during the build`);
}
