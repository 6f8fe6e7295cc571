// Reads scattered records of a TFRecord shard, by its offsets.

import { MiB } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { bridgedGap, readParts } from "../../storage/parts.ts";
import { damagedShard, type ShardFiles } from "../shard_format.ts";
import { FRAME_HEADER, FRAME_OVERHEAD } from "./frames.ts";
import { offsetsMismatch } from "./offsets.ts";

/** The most that is read for one batch, unless one record is larger. */
const BATCH_BYTES = 4 * MiB;

/** Ranges of a file, in ascending order. */
interface Ranges {
  starts: Float64Array;
  ends: Float64Array;
}

/** Reads as many ranges from `first` as fit in a batch, and returns their offsets in the arena. */
async function load(
  arena: Arena,
  location: string,
  { starts, ends }: Ranges,
  first: number,
): Promise<number[]> {
  const gap = bridgedGap(location);
  const reads: { offset: number; at: number; length: number }[] = [];
  const places = [];
  let filled = 0;
  for (let i = first; i < starts.length && filled < BATCH_BYTES; i++) {
    let read = reads.at(-1);
    if (!read || starts[i]! - ends[i - 1]! > gap) {
      reads.push(read = { offset: starts[i]!, at: filled, length: 0 });
    }
    places.push(read.at + starts[i]! - read.offset);
    read.length = ends[i]! - read.offset;
    filled = read.at + read.length;
  }
  arena.reserve(filled);
  await readParts(
    location,
    reads.map(({ offset, at, length }) => ({ offset, target: arena.window(at, length) })),
  );
  return places;
}

async function framesOf(
  arena: Arena,
  offsets: string,
  size: number,
  numbers: Float64Array,
): Promise<Ranges> {
  const entries = { starts: numbers.map((n) => 8 * n), ends: numbers.map((n) => 8 * n + 16) };
  const [starts, ends] = [new Float64Array(numbers.length), new Float64Array(numbers.length)];
  const offsetAt = (at: number): number =>
    arena.view.getUint32(at, true) + 2 ** 32 * arena.view.getUint32(at + 4, true);
  for (let i = 0, earlier = 0; i < numbers.length;) {
    for (const at of await load(arena, offsets, entries, i)) {
      const start = starts[i] = offsetAt(at);
      const end = ends[i++] = offsetAt(at + 8);
      const isFrame = start >= earlier && end - start >= FRAME_OVERHEAD && end - start < 2 ** 31;
      if (!isFrame || end > size) throw offsetsMismatch(offsets);
      earlier = end;
    }
  }
  return { starts, ends };
}

/**
 * The records with these ascending numbers. Bytes between them may be read, but are not checked.
 */
export async function* pickRecords(
  { location, offsets, size }: Required<ShardFiles>,
  numbers: Float64Array,
): AsyncGenerator<Uint8Array[]> {
  const arena = Arena.take();
  try {
    const frames = await framesOf(arena, offsets, size, numbers);
    for (let i = 0; i < numbers.length;) {
      const records = [];
      for (const at of await load(arena, location, frames, i)) {
        const length = frames.ends[i]! - frames.starts[i]!;
        const { bytes, count, damage } = arena.checkFrames(at, length);
        if (bytes !== length || count !== 1) {
          yield records;
          if (!damage || count > 0) throw offsetsMismatch(offsets);
          const place = { byte: frames.starts[i]!, record: numbers[i] };
          throw damagedShard(location, place, `the checksum of its ${damage} is wrong`);
        }
        records.push(arena.window(at + FRAME_HEADER, length - FRAME_OVERHEAD));
        i++;
      }
      yield records;
    }
  } finally {
    arena.release();
  }
}
