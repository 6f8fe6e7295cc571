// The lists inside a tf.train.Example, as protocol buffer bytes.
// https://protobuf.dev/programming-guides/encoding/

import { isUtf8 } from "node:buffer";
import { utf8 } from "../platform/encodings.ts";
import { ShardlineError } from "../platform/errors.ts";
import { type ByteWriter, varintSize } from "../platform/wasm/byte_writer.ts";

/** The tags of length-delimited fields 1, 2 and 3. */
export const [FIELD_1, FIELD_2, FIELD_3] = [0x0a, 0x12, 0x1a];

/** A tf.train.Feature holds one of three lists. These are their tags. */
export const [BYTES_LIST, FLOAT_LIST, INT64_LIST] = [FIELD_1, FIELD_2, FIELD_3];

/** Encodes and decodes the values of a leaf feature. A sequence puts several values in one list. */
export interface Leaf {
  list: number;
  /** Appends packed numbers, or whole byte strings with their tags. */
  write(out: ByteWriter, value: unknown): void;
  /** `input` is bounded to the list. The result must not be a view of it. */
  read(input: WireReader): unknown;
  /** Reads the list of a sequence. `count` is its length, if that is already known. */
  readMany(input: WireReader, count?: number): unknown[];
}

/** A leaf that stores each value as one byte string. `fromBytes` is given a view. */
export function bytesLeaf(write: Leaf["write"], fromBytes: (bytes: Uint8Array) => unknown): Leaf {
  return {
    list: BYTES_LIST,
    write,
    read: (input) => fromBytes(only(input.byteStrings())),
    readMany: (input) => input.byteStrings().map(fromBytes),
  };
}

export function writeBytes(out: ByteWriter, bytes: Uint8Array): void {
  out.reserve(6 + bytes.length);
  out.bytes[out.at++] = FIELD_1;
  out.varint(bytes.length);
  out.copy(bytes);
}

export function writeText(out: ByteWriter, text: string): void {
  out.reserve(6);
  out.bytes[out.at++] = FIELD_1;
  const lengthAt = out.at;
  const start = out.at += varintSize(text.length);
  out.text(text);
  const length = out.at - start;
  const missing = lengthAt + varintSize(length) - start;
  if (missing > 0) out.shift(start, missing);
  const end = out.at;
  out.at = lengthAt;
  out.varint(length);
  out.at = end;
}

/** Writes a safe integer or a bigint of 64 bits. Negative ones take their two's complement. */
export function writeInteger(out: ByteWriter, value: number | bigint): void {
  out.reserve(10);
  if (typeof value === "bigint") {
    out.varint64(Number(BigInt.asUintN(32, value)), Number(BigInt.asUintN(32, value >> 32n)));
  } else if (value >>> 0 === value) {
    out.varint(value);
  } else {
    out.varint64(value >>> 0, Math.floor(value / 2 ** 32) >>> 0);
  }
}

export function writeFloat(out: ByteWriter, value: number): void {
  out.reserve(4);
  // The runtimes encode NaN with different bits, so write one canonical NaN.
  if (Number.isNaN(value)) out.view.setUint32(out.at, 0x7fc00000, true);
  else out.view.setFloat32(out.at, value, true);
  out.at += 4;
}

const malformed = (): Error => new ShardlineError("the bytes are not a tf.train.Example");

export function textOrBytes(bytes: Uint8Array): string | Uint8Array {
  const text = utf8.decode(bytes);
  return text.includes("\ufffd") && !isUtf8(bytes) ? bytes.slice() : text;
}

/** Reads from `at` up to `end`, and throws on any read past `end`. */
export class WireReader {
  at = 0;
  end: number;
  readonly bytes: Uint8Array;
  /** The upper half of the last varint. */
  high = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.end = bytes.length;
  }

  /** Reads a varint and returns its lower 32 bits. */
  varint(): number {
    const first = this.bytes[this.at]!;
    if (!(first < 0x80 && this.at < this.end)) return this.#longVarint();
    this.at++;
    this.high = 0;
    return first;
  }

  #longVarint(): number {
    let low = 0;
    let high = 0;
    for (let shift = 0; shift < 70 && this.at < this.end; shift += 7) {
      const byte = this.bytes[this.at++]!;
      if (shift < 32) low |= (byte & 0x7f) << shift;
      if (shift >= 28) high |= shift === 28 ? (byte & 0x7f) >> 4 : (byte & 0x7f) << shift - 32;
      if (byte < 0x80) {
        this.high = high;
        return low >>> 0;
      }
    }
    throw malformed();
  }

  /** Reads a length prefix, and returns the offset at which its contents end. */
  contentsEnd(): number {
    const length = this.varint();
    if (this.high !== 0 || length > this.end - this.at) throw malformed();
    return this.at + length;
  }

  skip(tag: number): void {
    const wireType = tag & 7;
    if (wireType === 0) this.varint();
    else if (wireType === 2) this.at = this.contentsEnd();
    else if (wireType === 1 || wireType === 5) this.at += wireType === 1 ? 8 : 4;
    else throw malformed();
    if (this.at > this.end) throw malformed();
  }

  /** The byte strings of a list, as views. */
  byteStrings(): Uint8Array[] {
    const items = [];
    while (this.at < this.end) {
      if (this.varint() !== FIELD_1) throw malformed();
      const end = this.contentsEnd();
      items.push(this.bytes.subarray(this.at, this.at = end));
    }
    return items;
  }

  /** The integers of a list, signed. Those beyond 32 bits are bigints. */
  integers(): (number | bigint)[] {
    return this.#numbers(0x08, () => {
      const low = this.varint();
      if (this.high === 0) return low;
      if (this.high === -1 && low >= 2 ** 31) return low | 0;
      return BigInt(this.high) << 32n | BigInt(low);
    });
  }

  floats(): number[] {
    const view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.end);
    return this.#numbers(0x0d, () => {
      if ((this.at += 4) > this.end) throw malformed();
      return view.getFloat32(this.at - 4, true);
    });
  }

  /** Numbers may come packed, or each with its own tag. */
  #numbers<T>(unpackedTag: number, next: () => T): T[] {
    const items = [];
    while (this.at < this.end) {
      const tag = this.varint();
      if (tag === unpackedTag) items.push(next());
      else if (tag !== FIELD_1) throw malformed();
      else for (const end = this.contentsEnd(); this.at < end;) items.push(next());
    }
    return items;
  }
}

/** The one item of a list that must hold exactly one. */
export function only<T>(items: ArrayLike<T>): T {
  if (items.length === 1) return items[0]!;
  throw new ShardlineError(`expected 1 value, but the record holds ${items.length}`);
}
