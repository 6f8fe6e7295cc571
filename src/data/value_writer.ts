import { Buffer } from "node:buffer";
import { ShardlineError } from "../platform/errors.ts";
import { describeValue, GiB, quote } from "../platform/text.ts";
import { Arena } from "../platform/wasm/arena.ts";
import { ByteWriter, varintSize } from "../platform/wasm/byte_writer.ts";
import { FileHandle } from "../storage/file_handle.ts";
import { contentsOf, Group, type GroupStore } from "./group.ts";
import { checkDepth } from "./plain.ts";
import * as tag from "./tags.ts";

/** One value must fit in WASM memory together with a full sort buffer. */
export const MAX_VALUE_BYTES = 1.5 * GiB;

const KIND_NUMBERS = new Map<unknown, number>(tag.BINARY_KINDS.map((kind, i) => [kind, i]));

/** Thrown for a part of a value that cannot be encoded. */
class NotEncodable extends Error {
  path = "";
}

/** Caches the encoded field names of recent objects, keyed by their first field name. */
const shapes = new Map<string | undefined, { names: string[]; bytes: Uint8Array }>();

/** Appends values in the form of `tags.ts`. Equal primitives always give equal bytes. */
export class ValueWriter {
  readonly #out: ByteWriter;
  readonly #groups: GroupStore | undefined;

  /** `groups` is the current job's store, whose large groups may be written as addresses. */
  constructor(out: ByteWriter, groups?: GroupStore) {
    this.#out = out;
    this.#groups = groups;
  }

  write(value: unknown): void {
    try {
      this.#write(value, 0);
    } catch (error) {
      if (!(error instanceof NotEncodable)) throw error;
      throw new ShardlineError(
        `it holds ${error.message}${error.path && ` at ${error.path}`}. Only plain data, ` +
          "bigints, dates, maps, sets, typed arrays and file handles can be serialised",
      );
    }
  }

  #write(value: unknown, depth: number): void {
    const out = this.#out;
    out.reserve(16);
    if (typeof value === "string") this.#string(value);
    else if (typeof value === "number") this.#number(value);
    else if (typeof value === "boolean") out.bytes[out.at++] = value ? tag.TRUE : tag.FALSE;
    else if (typeof value === "bigint") this.#bigint(value);
    else if (value === null) out.bytes[out.at++] = tag.NULL;
    else if (value === undefined) out.bytes[out.at++] = tag.UNDEFINED;
    else if (typeof value === "object") this.#object(value, depth + 1);
    else throw new NotEncodable(describeValue(value));
  }

  #head(kind: number, count: number): void {
    this.#out.bytes[this.#out.at++] = kind;
    this.#out.varint(count);
  }

  #number(value: number): void {
    const out = this.#out;
    if (value >>> 0 === value && 1 / value > 0) return this.#head(tag.UINT, value);
    out.bytes[out.at++] = tag.FLOAT;
    // The runtimes use different bit patterns for NaN, so write a fixed one.
    if (Number.isNaN(value)) out.view.setBigUint64(out.at, 0x7ff8n << 48n, true);
    else out.view.setFloat64(out.at, value, true);
    out.at += 8;
  }

  #bigint(value: bigint): void {
    const out = this.#out;
    if (BigInt.asIntN(64, value) !== value) return this.#wrap(tag.BIGINT, value.toString(16), 0);
    out.bytes[out.at] = tag.INT64;
    out.view.setBigInt64(out.at + 1, value, true);
    out.at += 9;
  }

  #string(text: string): void {
    const out = this.#out;
    if (!text.isWellFormed()) {
      this.#head(tag.UTF16, 2 * text.length);
      return out.copy(Buffer.from(text, "utf16le"));
    }
    const headAt = out.at;
    this.#head(tag.ASCII, text.length);
    const start = out.at;
    out.text(text);
    const length = out.at - start;
    if (length === text.length) return;
    const missing = varintSize(length) - varintSize(text.length);
    if (missing > 0) out.shift(start, missing);
    const end = out.at;
    out.at = headAt;
    this.#head(tag.UTF8, length);
    out.at = end;
  }

  #wrap(kind: number, contents: unknown, depth: number): void {
    this.#out.bytes[this.#out.at++] = kind;
    this.#write(contents, depth);
  }

  #object(value: object, depth: number): void {
    checkDepth(depth);
    if (Array.isArray(value)) return this.#list(tag.ARRAY, value.length, value, depth);
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) {
      return this.#fields(prototype ? tag.OBJECT : tag.BARE_OBJECT, value, depth);
    }
    const kind = prototype.constructor;
    if (KIND_NUMBERS.has(kind)) this.#binary(KIND_NUMBERS.get(kind)!, value as ArrayBuffer);
    else if (kind === Date) this.#wrap(tag.DATE, (value as Date).getTime(), depth);
    else if (value instanceof FileHandle) this.#wrap(tag.FILE, value.location, depth);
    else if (value instanceof Map) this.#list(tag.MAP, value.size, [...value].flat(), depth);
    else if (value instanceof Set) this.#list(tag.SET, value.size, [...value], depth);
    else if (value instanceof URL) this.#wrap(tag.LINK, value.href, depth);
    else if (value instanceof RegExp) this.#wrap(tag.REGEXP, [value.source, value.flags], depth);
    else if (value instanceof Group) this.#group(value, depth);
    else throw new NotEncodable(describeValue(value));
  }

  #list(kind: number, count: number, items: unknown[], depth: number): void {
    this.#head(kind, count);
    let i = 0;
    try {
      for (; i < items.length; i++) this.#write(items[i], depth);
    } catch (error) {
      if (error instanceof NotEncodable && kind === tag.ARRAY) error.path = `[${i}]${error.path}`;
      throw error;
    }
  }

  #fields(kind: number, object: object, depth: number): void {
    const names = Object.keys(object);
    const bytes = this.#shapeOf(names);
    this.#head(kind, bytes.length);
    this.#out.copy(bytes);
    let i = 0;
    try {
      for (; i < names.length; i++) this.#write(object[names[i] as keyof object], depth);
    } catch (error) {
      if (error instanceof NotEncodable) error.path = `[${quote(names[i]!)}]${error.path}`;
      throw error;
    }
  }

  #shapeOf(names: string[]): Uint8Array {
    const known = shapes.get(names[0]);
    if (known?.names.length === names.length) {
      let i = 1;
      while (i < names.length && names[i] === known.names[i]) i++;
      if (i >= names.length) return known.bytes;
    }
    const out = this.#out;
    const start = out.at;
    this.#write(names, 0);
    const bytes = new Uint8Array(out.bytes.subarray(start, out.at));
    out.at = start;
    if (shapes.size >= tag.MAX_SHAPES) shapes.clear();
    if (bytes.length <= tag.MAX_SHAPE_BYTES) shapes.set(names[0], { names, bytes });
    return bytes;
  }

  #binary(kind: number, value: ArrayBuffer | ArrayBufferView): void {
    const out = this.#out;
    out.bytes[out.at++] = tag.BINARY;
    this.#head(kind, value.byteLength);
    out.copy(
      ArrayBuffer.isView(value)
        ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
        : new Uint8Array(value),
    );
  }

  #group(group: Group<unknown>, depth: number): void {
    const contents = contentsOf(group);
    if ("values" in contents) return this.#wrap(tag.GROUP, contents.values, depth);
    if (contents.store === this.#groups) {
      return this.#wrap(tag.STORED_GROUP, contents.address, depth);
    }
    throw new ShardlineError(
      "it holds a large group that is stored on disk and cannot be copied. Use toArray()",
    );
  }
}

/** Encodes one value into a new array. */
export function encodeValue(value: unknown, groups?: GroupStore): Uint8Array {
  const arena = Arena.take();
  try {
    const out = new ByteWriter(arena, MAX_VALUE_BYTES);
    new ValueWriter(out, groups).write(value);
    return arena.window(0, out.at).slice();
  } finally {
    arena.release();
  }
}
