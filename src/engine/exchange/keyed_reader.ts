import { describeKey, type Key } from "../../data/key.ts";
import { ValueReader } from "../../data/value_reader.ts";
import { FRAME_HEADER, FRAME_OVERHEAD } from "../../formats/tfrecord/frames.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import type { Piece } from "../graph/source.ts";
import { bytesPerPiece, elementsPerPiece } from "../plan/piece_size.ts";
import type { Output, StoredOutput } from "./exchange.ts";
import { type HashRange, hashRanges, INPUT_AT, type Origin, POSITION_AT } from "./shuffle/entry.ts";
import { FrameCopier } from "./shuffle/frame_copier.ts";
import { mergeEntries } from "./shuffle/merge.ts";
import { totals } from "./shuffle/regroup.ts";
import type { Run } from "./shuffle/run.ts";

export interface RangePiece extends Piece {
  range: HashRange;
  /** The estimated number of records in the range. */
  expected: number;
}

/**
 * Divides the hash space into pieces. It uses only totals, so the pieces do not depend on how
 * records were divided into runs.
 */
export function cutRanges(written: Output<Run>, grain: number): RangePiece[] {
  const { count, bytes } = totals(written.flat());
  if (count === 0) return [];
  const pieces = Math.ceil(
    Math.max(bytes / bytesPerPiece(bytes), count / elementsPerPiece(count) / grain),
  );
  return hashRanges(pieces).map((range) => ({
    range,
    weight: bytes / pieces,
    expected: count / pieces,
  }));
}

/** Iterates over the records that a `KeyedWriter` wrote, one merge window at a time. */
export class KeyedRecords implements Origin {
  /** Whether the current record is the first of its key. */
  startsKey = false;
  /** The index of the collection that the current record came from. */
  side = 0;
  /** The first 48 bits of the current key's hash. */
  prefix = -1;
  input = 0;
  position = 0;
  valueBytes = 0;
  /** The number of records read so far. */
  count = 0;
  /** The hash prefix and origin of each record that has been merged but not yet read. */
  readonly #entries: number[] = [];
  #entry = 0;
  #reader!: ValueReader;
  #frameAt = 0;
  #keyAt = 0;
  #valueAt = 0;
  /** The buffer that holds the current key. */
  #keyBuffer: Uint8Array = new Uint8Array();

  /** Calls `visit` for each window. `visit` must call `next` until that returns `false`. */
  static read(
    { written, folder, bufferBytes, groups }: StoredOutput<Run>,
    range: HashRange,
    visit: (records: KeyedRecords) => void | Promise<void>,
  ): Promise<void> {
    const records = new KeyedRecords();
    const input = { folder, runs: written.flat(), range, bufferBytes };
    return Arena.borrow(async (arena) => {
      const copier = new FrameCopier(arena, input, async (frames) => {
        records.#reader = new ValueReader(frames, groups);
        records.#frameAt = 0;
        await visit(records);
        records.#leaveWindow();
      });
      await mergeEntries(input, (cursor) => {
        const { view, at } = cursor;
        records.#entries.push(
          view.getUint32(at) * 0x10000 + view.getUint16(at + 4),
          view.getUint32(at + INPUT_AT, true),
          view.getFloat64(at + POSITION_AT, true),
        );
        return copier.add(cursor);
      });
      await copier.flush();
    });
  }

  #leaveWindow(): void {
    this.#keyBuffer = this.keyBytes();
    this.#keyAt = 0;
    this.#valueAt = this.#keyBuffer.length;
    this.#entries.splice(0, this.#entry);
    this.#entry = 0;
  }

  next(): boolean {
    const reader = this.#reader;
    if (this.#frameAt >= reader.bytes.length) return false;
    reader.at = this.#frameAt + FRAME_HEADER;
    const end = reader.at + reader.view.getUint32(this.#frameAt, true);
    this.#frameAt = end + FRAME_OVERHEAD - FRAME_HEADER;
    this.side = reader.varint();
    const keyLength = reader.varint();
    const prefix = this.#entries[this.#entry++]!;
    this.input = this.#entries[this.#entry++]!;
    this.position = this.#entries[this.#entry++]!;
    this.startsKey = prefix !== this.prefix || !this.keyEquals(reader.bytes, reader.at, keyLength);
    this.prefix = prefix;
    this.#keyBuffer = reader.bytes;
    this.#keyAt = reader.at;
    this.#valueAt = reader.at + keyLength;
    this.valueBytes = end - this.#valueAt;
    this.count++;
    return true;
  }

  keyEquals(bytes: Uint8Array, at: number, length: number): boolean {
    if (length !== this.#valueAt - this.#keyAt) return false;
    for (let i = 0; i < length; i++) {
      if (bytes[at + i] !== this.#keyBuffer[this.#keyAt + i]) return false;
    }
    return true;
  }

  keyBytes(): Uint8Array {
    return new Uint8Array(this.#keyBuffer.subarray(this.#keyAt, this.#valueAt));
  }

  key(): Key {
    this.#reader.at = this.#keyAt;
    return this.#reader.read() as Key;
  }

  value(): unknown {
    this.#reader.at = this.#valueAt;
    return this.#reader.read();
  }
}

/** The hashes that start with these 48 bits. */
export function rangeOfPrefix(prefix: number): HashRange {
  const bound = (bits: number): string => bits.toString(16).padStart(12, "0").padEnd(32, "0");
  return { from: bound(prefix), to: prefix + 1 < 2 ** 48 ? bound(prefix + 1) : undefined };
}

/** Formats an origin whose position is the prefix of a key's hash, by looking up that key. */
export async function locateKey({ position }: Origin, stored: StoredOutput<Run>): Promise<string> {
  const found = new Error("The key was found");
  let key: Key | undefined;
  await KeyedRecords.read(stored, rangeOfPrefix(position), (records) => {
    if (records.next()) key = records.key();
    throw found;
  }).catch((error) => error === found || Promise.reject(error));
  return `the key ${describeKey(key!)}`;
}
