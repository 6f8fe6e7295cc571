import { Buffer } from "node:buffer";
import { ShardlineError } from "../base/errors.ts";
import { GiB, MiB, quote, quoteAll } from "../base/text.ts";
import { type ByteWriter, tooLarge, varintSize } from "../codec/byte_writer.ts";
import { readExactly } from "../store/bytes.ts";
import { FileHandle, toHandle } from "../store/file_handle.ts";
import { mismatch } from "./dtype.ts";
import { ImageFile } from "./image.ts";
import { blame, FeatureError, leafFor } from "./leaf.ts";
import { type DictSpec, isNullable, type LeafSpec } from "./spec.ts";
import { BYTES_LIST, FIELD_1, FIELD_2, type Leaf } from "./wire.ts";

/** An example with its key. It must fit WASM's memory beside a full sort buffer. */
export const MAX_EXAMPLE_BYTES = 1.5 * GiB;

const LARGEST_REUSED = 8 * MiB;

/** One entry of the example's map: a feature's name, four lengths, and its list. */
class Field {
  readonly name: string;
  readonly key: Uint8Array;
  readonly isImage: boolean;
  /** The value of the example at hand. */
  value: unknown;
  readonly #leaf: Leaf;
  readonly #packed: boolean;
  /** The next header is most likely as long as the last. */
  #headerSize = 0;
  #room = new Uint8Array();

  constructor(name: string, spec: LeafSpec) {
    this.name = name;
    this.key = new TextEncoder().encode(name);
    this.isImage = spec.kind === "image";
    this.#leaf = leafFor(name, spec);
    this.#packed = this.#leaf.list !== BYTES_LIST;
  }

  /** Memory for an image file. Reusing it spares the collector a buffer for every example. */
  roomFor(size: number): Uint8Array {
    if (size > LARGEST_REUSED) return new Uint8Array(size);
    if (size > this.#room.length) this.#room = new Uint8Array(2 * size);
    return this.#room.subarray(0, size);
  }

  write(out: ByteWriter): void {
    const { key } = this;
    const start = out.at;
    out.reserve(this.#headerSize);
    const contentsAt = out.at += this.#headerSize;
    this.#leaf.write(out, this.value);
    this.value = undefined;

    const contents = out.at - contentsAt;
    const packed = this.#packed && contents > 0;
    const list = packed ? sizeWithTag(contents) : contents;
    const feature = sizeWithTag(list);
    const entry = sizeWithTag(key.length) + sizeWithTag(feature);
    this.#headerSize = sizeWithTag(entry) - contents;
    const missing = start + this.#headerSize - contentsAt;
    if (missing !== 0) out.shift(contentsAt, missing);

    const end = out.at;
    out.at = start;
    writeTag(out, FIELD_1, entry);
    writeTag(out, FIELD_1, key.length);
    const { bytes, at } = out;
    for (let i = 0; i < key.length; i++) bytes[at + i] = key[i]!;
    out.at = at + key.length;
    writeTag(out, FIELD_2, feature);
    writeTag(out, this.#leaf.list, list);
    if (packed) writeTag(out, FIELD_1, contents);
    out.at = end;
  }
}

function sizeWithTag(length: number): number {
  return 1 + varintSize(length) + length;
}

function writeTag(out: ByteWriter, tag: number, length: number): void {
  out.bytes[out.at++] = tag;
  out.varint(length);
}

/**
 * Writes examples as tf.train.Example, byte for byte as protobuf's deterministic mode would. For
 * each example call `take`, await what it returns if anything, and call `write`.
 */
export class Encoder {
  readonly #fields: Field[] = [];
  readonly #names = new Set<string>();
  readonly #images: Field[];
  readonly #spread: (example: unknown) => void;
  #headerSize = 0;

  constructor(spec: DictSpec) {
    this.#spread = this.#compile(spec, "");
    this.#fields.sort((a, b) => Buffer.compare(a.key, b.key));
    this.#images = this.#fields.filter((field) => field.isImage);
  }

  /** Returns a function that hands each value of a dictionary to its field. */
  #compile(dict: DictSpec, path: string): (value: unknown) => void {
    const names = Object.keys(dict.fields);
    const fullNames = names.map((name) => path === "" ? name : `${path}/${name}`);
    const targets = Object.values(dict.fields).map((spec, i) => {
      const name = fullNames[i]!;
      if (spec.kind === "dict") return this.#compile(spec, name);
      if (this.#names.has(name)) {
        throw new ShardlineError(`Two features are both stored as ${quote(name)}. Rename one`);
      }
      this.#names.add(name);
      return this.#fields[this.#fields.push(new Field(name, spec)) - 1]!;
    });
    const nullable = Object.values(dict.fields).map(isNullable);
    return (value) => {
      if (typeof value !== "object" || value === null || Array.isArray(value)) {
        throw blame(path, mismatch(`an object with ${quoteAll(names)}`, value));
      }
      const object = value as Record<string, unknown>;
      let position = 0;
      for (const name in object) {
        if (name !== names[position++] && !Object.hasOwn(dict.fields, name)) {
          throw new FeatureError(path, `${quote(name)} is not one of ${quoteAll(names)}`);
        }
      }
      for (let i = 0; i < names.length; i++) {
        const part = object[names[i]!];
        const target = targets[i]!;
        if (part === undefined && !nullable[i]) {
          throw new FeatureError(fullNames[i]!, "the value is missing");
        }
        if (typeof target === "function") target(part);
        else target.value = part;
      }
    };
  }

  /** Takes the next example. Returns a promise if it names image files, which must be read. */
  take(example: unknown): Promise<void> | undefined {
    this.#spread(example);
    return this.#images.some(namesFile) ? this.#readImages() : undefined;
  }

  async #readImages(): Promise<void> {
    for (const field of this.#images.filter(namesFile)) {
      try {
        const file = toHandle(field.value as string);
        const size = await file.size();
        if (size > MAX_EXAMPLE_BYTES) throw tooLarge(size, MAX_EXAMPLE_BYTES);
        const bytes = field.roomFor(size);
        await readExactly(file.location, 0, bytes);
        field.value = new ImageFile(file, bytes);
      } catch (error) {
        throw blame(field.name, error);
      }
    }
  }

  write(out: ByteWriter): void {
    const start = out.at;
    out.reserve(this.#headerSize);
    const contentsAt = out.at += this.#headerSize;
    const fields = this.#fields;
    let i = 0;
    try {
      for (; i < fields.length; i++) fields[i]!.write(out);
    } catch (error) {
      throw blame(fields[i]!.name, error);
    }
    const contents = out.at - contentsAt;
    this.#headerSize = 1 + varintSize(contents);
    const missing = start + this.#headerSize - contentsAt;
    if (missing !== 0) out.shift(contentsAt, missing);
    const end = out.at;
    out.at = start;
    writeTag(out, FIELD_1, contents);
    out.at = end;
  }
}

function namesFile({ value }: Field): boolean {
  return value instanceof FileHandle || typeof value === "string" || value instanceof URL;
}
