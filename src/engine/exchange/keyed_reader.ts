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
  /** About how many records it has. */
  expected: number;
}

/** Totals do not depend on how records fell into runs, so neither do the pieces. */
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

/** Walks the records that a `KeyedWriter` wrote, a window at a time. */
export class KeyedRecords implements Origin {
  /** Whether the record at hand is the first of its key. */
  startsKey = false;
  /** The number of the collection that it came from. */
  side = 0;
  /** The first 48 bits of its key's hash. */
  prefix = -1;
  input = 0;
  position = 0;
  valueBytes = 0;
  /** How many records it has passed. */
  count = 0;
  /** The prefix and origin of each record that is merged and not yet passed. */
  readonly #entries: number[] = [];
  #entry = 0;
  #reader!: ValueReader;
  #frameAt = 0;
  #keyAt = 0;
  #valueAt = 0;
  /** The bytes in which the key at hand lies. */
  #keyHome: Uint8Array = new Uint8Array();

  /** Calls `visit` for each window. It must call `next` until that gives `false`. */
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
    this.#keyHome = this.keyBytes();
    this.#keyAt = 0;
    this.#valueAt = this.#keyHome.length;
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
    this.#keyHome = reader.bytes;
    this.#keyAt = reader.at;
    this.#valueAt = reader.at + keyLength;
    this.valueBytes = end - this.#valueAt;
    this.count++;
    return true;
  }

  keyEquals(bytes: Uint8Array, at: number, length: number): boolean {
    if (length !== this.#valueAt - this.#keyAt) return false;
    for (let i = 0; i < length; i++) {
      if (bytes[at + i] !== this.#keyHome[this.#keyAt + i]) return false;
    }
    return true;
  }

  keyBytes(): Uint8Array {
    return new Uint8Array(this.#keyHome.subarray(this.#keyAt, this.#valueAt));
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

/** Words an origin whose position is the prefix of a key's hash. */
export async function locateKey({ position }: Origin, stored: StoredOutput<Run>): Promise<string> {
  const found = new Error("The key was found");
  let key: Key | undefined;
  await KeyedRecords.read(stored, rangeOfPrefix(position), (records) => {
    if (records.next()) key = records.key();
    throw found;
  }).catch((error) => error === found || Promise.reject(error));
  return `the key ${describeKey(key!)}`;
}
