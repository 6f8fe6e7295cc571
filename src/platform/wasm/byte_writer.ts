import { Buffer } from "node:buffer";
import { ShardlineError } from "../errors.ts";
import { formatBytes, MiB } from "../text.ts";
import type { Arena } from "./arena.ts";
import { knownBytesOf } from "./known_text.ts";

/** Below this many characters or bytes, a loop is faster than a call into the runtime. */
const [SHORT_TEXT, SHORT_BYTES] = [48, 16];

export function varintSize(value: number): number {
  return value < 0x80 ? 1 : value < 0x4000 ? 2 : value < 0x200000 ? 3 : value < 0x10000000 ? 4 : 5;
}

/** A range of a record that holds the whole contents of an input file. */
export interface Excerpt {
  at: number;
  length: number;
  location: string;
}

/** Appends to an arena. Call `reserve` first, unless a method says that it makes room. */
export class ByteWriter {
  at = 0;
  bytes: Buffer;
  view: DataView;
  /** The ranges of the current record that can be read again from their files, in order. */
  readonly excerpts: Excerpt[] = [];
  readonly #arena: Arena;
  readonly #limit: number;
  #recordStart = 0;
  /** Up to this offset, `reserve` needs no further checks. */
  #safeEnd = 0;

  /** `limit` is the largest size of one record, in bytes. */
  constructor(arena: Arena, limit: number) {
    this.#arena = arena;
    this.#limit = limit;
    this.bytes = arena.bytes;
    this.view = arena.view;
  }

  startRecord(): void {
    this.#recordStart = this.at;
    if (this.excerpts.length > 0) this.excerpts.length = 0;
    this.#look();
  }

  #look(): void {
    this.bytes = this.#arena.bytes;
    this.view = this.#arena.view;
    this.#safeEnd = Math.min(this.bytes.length, this.#recordStart + this.#limit);
  }

  /** Makes room for `size` more bytes. Replaces `bytes` and `view`. */
  reserve(size: number): void {
    if (this.at + size <= this.#safeEnd) return;
    const total = this.at + size - this.#recordStart;
    if (total > this.#limit) throw tooLarge(total, this.#limit);
    this.#arena.reserve(this.at + size);
    this.#look();
  }

  /** A varint of at most 32 bits. */
  varint(value: number): void {
    const { bytes } = this;
    let { at } = this;
    for (; value > 0x7f; value >>>= 7) bytes[at++] = value | 0x80;
    bytes[at] = value;
    this.at = at + 1;
  }

  /** A varint of 64 bits, from its unsigned halves. */
  varint64(low: number, high: number): void {
    for (; high !== 0; high >>>= 7) {
      this.bytes[this.at++] = low | 0x80;
      low = (low >>> 7 | high << 25) >>> 0;
    }
    this.varint(low);
  }

  /** Copies bytes, making room for them. */
  copy(source: Uint8Array): void {
    const { length } = source;
    this.reserve(length);
    const { bytes, at } = this;
    if (length > SHORT_BYTES) bytes.set(source, at);
    else for (let i = 0; i < length; i++) bytes[at + i] = source[i]!;
    this.at = at + length;
  }

  /** Writes UTF-8, making room for it. */
  text(text: string): void {
    const { length } = text;
    const most = length < MiB ? 3 * length : Buffer.byteLength(text);
    this.reserve(most);
    const { bytes, at } = this;
    if (length < SHORT_TEXT) {
      let i = 0;
      for (let code; i < length && (code = text.charCodeAt(i)) < 0x80; i++) bytes[at + i] = code;
      if (i === length) {
        this.at = at + length;
        return;
      }
    }
    const known = knownBytesOf(text);
    if (known) return this.copy(known);
    checkWellFormed(text);
    this.at = at + bytes.write(text, at, most);
  }

  /**
   * Moves everything from `start` on by `distance`, making room for it. Lengths come before their
   * contents on the wire, so writers guess the size of a length and call this when they were wrong.
   */
  shift(start: number, distance: number): void {
    this.reserve(distance);
    this.bytes.copyWithin(start + distance, start, this.at);
    this.at += distance;
    for (const excerpt of this.excerpts) if (excerpt.at >= start) excerpt.at += distance;
  }
}

export function tooLarge(size: number, limit: number): ShardlineError {
  return new ShardlineError(
    `it needs at least ${formatBytes(size)}, and the limit for one example is ${
      formatBytes(limit)
    }`,
  );
}

export function checkWellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw new ShardlineError(
    "the text holds half of a surrogate pair, which UTF-8 cannot store. Mend the input, " +
      "replace it with toWellFormed() in a step, or skip the element with --max_rejects",
  );
}
