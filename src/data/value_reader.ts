import { Buffer } from "node:buffer";
import { KiB } from "../platform/text.ts";
import { FileHandle } from "../storage/file_handle.ts";
import { Group, type GroupAddress, type GroupStore } from "./group.ts";
import * as tag from "./tags.ts";

/** Short ASCII strings are sliced from one decoded block of this size, to save runtime calls. */
const DECODE_BLOCK_BYTES = 2 * KiB;

interface Shape {
  bytes: Uint8Array;
  names: string[];
  /** Copying it is fast, and makes a field named `__proto__` an own property. */
  blank: Record<string, unknown>;
}

const shapes = new Map<number, Shape>();

/** Reads what a `ValueWriter` wrote. The bytes must be valid. Values are copies, never views. */
export class ValueReader {
  at = 0;
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly #groups: GroupStore | undefined;
  #decoded = "";
  #decodedAt = 0;

  constructor({ buffer, byteOffset, length }: Uint8Array, groups?: GroupStore) {
    this.bytes = Buffer.from(buffer, byteOffset, length);
    this.view = new DataView(buffer, byteOffset, length);
    this.#groups = groups;
  }

  varint(): number {
    let value = 0;
    for (let shift = 0;; shift += 7) {
      const byte = this.bytes[this.at++]!;
      value |= (byte & 0x7f) << shift;
      if (!(byte & 0x80)) return value >>> 0;
    }
  }

  read(): unknown {
    const kind = this.bytes[this.at++];
    switch (kind) {
      case tag.ASCII:
        return this.#ascii(this.varint());
      case tag.UINT:
        return this.varint();
      case tag.FLOAT:
        return this.view.getFloat64((this.at += 8) - 8, true);
      case tag.ARRAY:
        return this.#list(this.varint());
      case tag.OBJECT:
        return this.#fields();
      case tag.UTF8:
      case tag.UTF16: {
        const length = this.varint();
        const encoding = kind === tag.UTF8 ? "utf8" : "utf16le";
        return this.bytes.toString(encoding, this.at, this.at += length);
      }
      case tag.NULL:
        return null;
      case tag.UNDEFINED:
        return undefined;
      case tag.FALSE:
      case tag.TRUE:
        return kind === tag.TRUE;
      case tag.INT64:
        return this.view.getBigInt64((this.at += 8) - 8, true);
      case tag.BINARY:
        return this.#binary();
      default:
        return this.#rare(kind);
    }
  }

  #rare(kind: number | undefined): unknown {
    switch (kind) {
      case tag.BARE_OBJECT:
        return Object.setPrototypeOf(this.#fields(), null);
      case tag.BIGINT: {
        const digits = this.read() as string;
        return digits[0] === "-" ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
      }
      case tag.SET:
        return new Set(this.#list(this.varint()));
      case tag.MAP: {
        const map = new Map();
        for (let left = this.varint(); left > 0; left--) map.set(this.read(), this.read());
        return map;
      }
      case tag.DATE:
        return new Date(this.read() as number);
      case tag.FILE:
        return new FileHandle(this.read() as string);
      case tag.LINK:
        return new URL(this.read() as string);
      case tag.REGEXP:
        return new RegExp(...this.read() as [string, string]);
      case tag.GROUP:
        return new Group({ values: this.read() as unknown[] });
      case tag.STORED_GROUP:
        return new Group({ store: this.#groups!, address: this.read() as GroupAddress });
      default:
        throw new Error(`A value has the unknown tag ${kind}`);
    }
  }

  #ascii(length: number): string {
    const start = this.at;
    const end = this.at += length;
    if (length > DECODE_BLOCK_BYTES / 4) return this.bytes.toString("latin1", start, end);
    if (start < this.#decodedAt || end > this.#decodedAt + this.#decoded.length) {
      this.#decoded = this.bytes.toString("latin1", start, start + DECODE_BLOCK_BYTES);
      this.#decodedAt = start;
    }
    return this.#decoded.slice(start - this.#decodedAt, end - this.#decodedAt);
  }

  #list(count: number): unknown[] {
    const items = [];
    for (let i = 0; i < count; i++) items.push(this.read());
    return items;
  }

  #fields(): Record<string, unknown> {
    const { names, blank } = this.#shape();
    const object = { ...blank };
    for (let i = 0; i < names.length; i++) object[names[i]!] = this.read();
    return object;
  }

  #shape(): Shape {
    const length = this.varint();
    const { bytes, at } = this;
    const slot = length << 8 | bytes[at + length - 1]!;
    const known = shapes.get(slot);
    if (known?.bytes.length === length) {
      let i = 0;
      while (i < length && known.bytes[i] === bytes[at + i]) i++;
      if (i === length) {
        this.at += length;
        return known;
      }
    }
    const blank = Object.fromEntries((this.read() as string[]).map((name) => [name, undefined]));
    const own = new Uint8Array(bytes.subarray(at, this.at));
    const shape = { bytes: own, names: Object.keys(blank), blank };
    if (shapes.size >= tag.MAX_SHAPES) shapes.clear();
    if (length <= tag.MAX_SHAPE_BYTES) shapes.set(slot, shape);
    return shape;
  }

  #binary(): unknown {
    const Kind = tag.BINARY_KINDS[this.bytes[this.at++]!];
    const length = this.varint();
    const copy = new Uint8Array(this.bytes.subarray(this.at, this.at += length));
    if (Kind === Uint8Array) return copy;
    if (Kind === Buffer) return Buffer.from(copy.buffer);
    if (Kind === ArrayBuffer) return copy.buffer;
    return new (Kind as new (buffer: ArrayBuffer) => unknown)(copy.buffer);
  }
}

export function decodeValue<T>(bytes: Uint8Array, groups?: GroupStore): T {
  return new ValueReader(bytes, groups).read() as T;
}
