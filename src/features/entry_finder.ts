import { ShardlineError } from "../base/errors.ts";
import { FIELD_1, FIELD_2, type WireReader } from "./wire.ts";

/** One entry of a tf.train.Example's map. */
export interface Entry {
  key: Uint8Array;
  list: number;
  /** Where the record at hand holds its tf.train.Feature. -1 if it does not. */
  start: number;
  end: number;
  /** Another entry whose key has the same hash. */
  next?: Entry;
}

/** A power of two. */
const BUCKETS = 1024;

function bucketOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash, 31) + bytes[at]! | 0;
  return hash & BUCKETS - 1;
}

/** Finds the entries that are wanted in a record, in whatever order it has them. */
export class EntryFinder {
  readonly #buckets: (Entry | undefined)[] = Array.from({ length: BUCKETS });
  readonly #all: Entry[] = [];

  want(name: string, list: number): Entry {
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
      while (enterMessage(input, mapEnd)) this.#locate(input);
    }
  }

  #lookUp(bytes: Uint8Array, start: number, end: number): Entry | undefined {
    for (let entry = this.#buckets[bucketOf(bytes, start, end)]; entry; entry = entry.next) {
      const { key } = entry;
      if (key.length !== end - start) continue;
      let i = 0;
      while (i < key.length && key[i] === bytes[start + i]) i++;
      if (i === key.length) return entry;
    }
  }

  /** Notes where one entry of the map has its value. */
  #locate(input: WireReader): void {
    let entry: Entry | undefined;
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
  }
}

/** Bounds `input` to the next message in field 1 before `end`, if there is one. */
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

/** Bounds `input` to an entry's list. */
export function enter(input: WireReader, { list, start, end }: Entry): WireReader {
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
