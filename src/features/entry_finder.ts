import { ShardlineError } from "../platform/errors.ts";
import { FIELD_1, FIELD_2, type WireReader } from "./wire.ts";

/** One entry of a tf.train.Example's map. */
export interface RecordEntry {
  key: Uint8Array;
  list: number;
  /** The offset of its tf.train.Feature in the current record, or -1 if the record lacks it. */
  start: number;
  end: number;
  /** Another entry whose key has the same hash. */
  next: RecordEntry | undefined;
}

/** A power of two. */
const BUCKETS = 1024;

function bucketOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash, 31) + bytes[at]! | 0;
  return hash & BUCKETS - 1;
}

/** Finds the wanted entries in a record, in whatever order they are stored. */
export class EntryFinder {
  readonly #buckets: (RecordEntry | undefined)[] = Array.from({ length: BUCKETS });
  readonly #all: RecordEntry[] = [];
  /** The entry at each position of the previous record. */
  readonly #order: (RecordEntry | undefined)[] = [];

  want(name: string, list: number): RecordEntry {
    const key = new TextEncoder().encode(name);
    const known = this.#lookUp(key, 0, key.length);
    if (known) return known;
    const bucket = bucketOf(key, 0, key.length);
    const entry = { key, list, start: -1, end: -1, next: this.#buckets[bucket] };
    this.#all.push(entry);
    return this.#buckets[bucket] = entry;
  }

  find(input: WireReader): void {
    const all = this.#all;
    for (let i = 0; i < all.length; i++) all[i]!.start = -1;
    const recordEnd = input.end;
    while (enterMessage(input, recordEnd)) {
      const mapEnd = input.end;
      for (let place = 0; input.at < mapEnd; place++) {
        const end = this.#locateUsual(input.bytes, input.at, mapEnd, place);
        if (end >= 0) input.at = end;
        else if (enterMessage(input, mapEnd)) this.#order[place] = this.#locate(input);
      }
    }
  }

  #lookUp(bytes: Uint8Array, start: number, end: number): RecordEntry | undefined {
    let entry = this.#buckets[bucketOf(bytes, start, end)];
    while (entry && !hasKey(entry, bytes, start, end)) entry = entry.next;
    return entry;
  }

  /**
   * The fast path. Most entries are a key and a value with one-byte lengths, and most records have
   * their entries in the same order. If the entry at `at` is like that, this records its position
   * and returns its end. Otherwise it returns -1.
   */
  #locateUsual(bytes: Uint8Array, at: number, mapEnd: number, place: number): number {
    const entry = this.#order[place];
    if (!entry) return -1;
    const end = at + 2 + bytes[at + 1]!;
    const keyEnd = at + 4 + entry.key.length;
    const isUsual = end <= mapEnd && bytes[at] === FIELD_1 && bytes[at + 1]! < 0x80 &&
      bytes[at + 2] === FIELD_1 && bytes[at + 3] === entry.key.length &&
      bytes[keyEnd] === FIELD_2 && keyEnd + 2 + bytes[keyEnd + 1]! === end &&
      hasKey(entry, bytes, at + 4, keyEnd);
    if (!isUsual) return -1;
    entry.start = keyEnd + 2;
    return entry.end = end;
  }

  /** Parses one entry of the map, and records where its value is. */
  #locate(input: WireReader): RecordEntry | undefined {
    let entry: RecordEntry | undefined;
    let start = input.end;
    let end = start;
    while (input.at < input.end) {
      const tag = input.varint();
      if (tag !== FIELD_1 && tag !== FIELD_2) {
        input.skip(tag);
        continue;
      }
      const contentsEnd = input.contentsEnd();
      if (tag === FIELD_1) entry = this.#lookUp(input.bytes, input.at, contentsEnd);
      else {
        start = input.at;
        end = contentsEnd;
      }
      input.at = contentsEnd;
    }
    if (!entry) return;
    entry.start = start;
    entry.end = end;
    return entry;
  }
}

function hasKey({ key }: RecordEntry, bytes: Uint8Array, start: number, end: number): boolean {
  if (key.length !== end - start) return false;
  for (let i = 0; i < key.length; i++) if (key[i] !== bytes[start + i]) return false;
  return true;
}

/** Limits `input` to the next message in field 1 before `end`, if there is one. */
function enterMessage(input: WireReader, end: number): boolean {
  input.end = end;
  while (input.at < end) {
    const tag = input.varint();
    if (tag === FIELD_1) {
      input.end = input.contentsEnd();
      return true;
    }
    input.skip(tag);
  }
  return false;
}

/** Limits `input` to an entry's list. */
export function enter(input: WireReader, { list, start, end }: RecordEntry): WireReader {
  if (start < 0) throw new ShardlineError("the record does not hold it");
  input.at = start;
  input.end = end;
  // A feature without any list stands for an empty one.
  if (start < end) {
    if (input.varint() !== list) throw new ShardlineError("it is stored as another type");
    input.end = input.contentsEnd();
  }
  return input;
}
