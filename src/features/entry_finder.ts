import { ShardlineError } from "../base/errors.ts";
import { FIELD_1, FIELD_2, type WireReader } from "./wire.ts";

/** One entry of a tf.train.Example's map. */
export interface Entry {
  key: Uint8Array;
  list: number;
  /** Where the record at hand holds its tf.train.Feature. -1 if it does not. */
  start: number;
  end: number;
  /** The entry that came after this one last time. */
  next?: Entry;
}

/** Finds the entries that are wanted in a record, in whatever order it has them. */
export class EntryFinder {
  readonly #entries = new Map<string, Entry>();
  readonly #all: Entry[] = [];
  #previous: Entry | undefined;

  want(key: string, list: number): Entry {
    if (!this.#entries.has(key)) {
      this.#entries.set(key, { key: new TextEncoder().encode(key), list, start: -1, end: -1 });
      this.#all.push(this.#entries.get(key)!);
    }
    return this.#entries.get(key)!;
  }

  find(input: WireReader): void {
    for (const entry of this.#all) entry.start = -1;
    eachMessage(input, () => eachMessage(input, () => this.#locate(input)));
  }

  /** Notes where one entry of the map has its value. */
  #locate(input: WireReader): void {
    let entry: Entry | undefined;
    let [start, end] = [input.end, input.end];
    while (input.at < input.end) {
      const tag = input.varint();
      if (tag !== FIELD_1 && tag !== FIELD_2) {
        input.skip(tag);
        continue;
      }
      const contentsEnd = input.contentsEnd();
      const { at, bytes } = input;
      if (tag === FIELD_2) [start, end] = [at, contentsEnd];
      else {
        const matches = ({ key }: Entry): boolean =>
          key.length === contentsEnd - at && key.every((byte, i) => byte === bytes[at + i]);
        // Records mostly have their entries in one order, which spares a wide table the search.
        const expected = this.#previous?.next;
        entry = expected && matches(expected) ? expected : this.#all.find(matches);
        if (this.#previous) this.#previous.next = entry;
        this.#previous = entry;
      }
      input.at = contentsEnd;
    }
    if (entry) Object.assign(entry, { start, end });
  }
}

/** Calls `visit` with `input` bounded to each message in field 1. */
function eachMessage(input: WireReader, visit: () => void): void {
  const { end } = input;
  while (input.at < end) {
    const tag = input.varint();
    if (tag === FIELD_1) {
      input.end = input.contentsEnd();
      visit();
      input.end = end;
    } else input.skip(tag);
  }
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
