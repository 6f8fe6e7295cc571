// The fast path for decoding table rows: records that hold exactly the wanted features, sorted by
// key, each one number or a short text. Any other record falls back to `RowDecoder`.

import { Buffer } from "node:buffer";
import { ARRAYS, maxValueOf, type NumericDtype } from "../../../features/dtype.ts";
import { BYTES_LIST, FIELD_1, FIELD_2, FLOAT_LIST, INT64_LIST } from "../../../features/wire.ts";
import type { ColumnBuilder } from "./builder.ts";
import type { LeafLayout } from "./layout.ts";

/** The bytes of an entry other than its key and value: five tags, each with a length. */
const OVERHEAD = 10;
/**
 * The fast path is turned off for a batch once it has failed this many more times than it worked.
 */
const MAX_MISSES = 64;

/** The protobuf list type that holds a leaf, or undefined if the leaf cannot use the fast path. */
function listOf({ spec, dtype, shape, lengths }: LeafLayout): number | undefined {
  if (shape.length > 0 || lengths.length > 0) return undefined;
  if (dtype === "string") return BYTES_LIST;
  if (spec.kind === "classLabel") return INT64_LIST;
  if (spec.kind !== "tensor") return undefined;
  if (spec.encoding === "bytes") return dtype === "float64" ? BYTES_LIST : undefined;
  if (spec.encoding !== "none") return undefined;
  if (dtype === "float32") return FLOAT_LIST;
  return ["int64", "int32", "uint8", "bool"].includes(dtype) ? INT64_LIST : undefined;
}

class Scalar {
  readonly column: number;
  readonly key: Uint8Array;
  readonly list: number;
  /** The bytes per element of the column, or 0 for text. */
  readonly size: number;
  readonly #most: number;
  readonly #nullable: boolean;
  #builder!: ColumnBuilder;
  #view: DataView | undefined;
  /** The position of the value in the current record. */
  #start = 0;
  #end = 0;

  constructor(leaf: LeafLayout) {
    const { spec, dtype } = leaf;
    this.column = leaf.column;
    this.key = new TextEncoder().encode(leaf.path);
    this.list = listOf(leaf)!;
    this.size = dtype === "string" ? 0 : ARRAYS[dtype as NumericDtype].BYTES_PER_ELEMENT;
    this.#nullable = leaf.nullable;
    const most = dtype === "bool" || this.list !== INT64_LIST
      ? 1
      : maxValueOf(dtype as NumericDtype);
    const classes = spec.kind === "classLabel" && spec.numClasses || Infinity;
    this.#most = Math.min(Number(most), classes - 1);
  }

  bind(builder: ColumnBuilder): void {
    this.#builder = builder;
    const buffer = builder.numbers?.array.buffer;
    if (buffer !== this.#view?.buffer) this.#view = buffer && new DataView(buffer);
  }

  /**
   * Reads the entry at `at` and returns its end, or -1 if it does not match. A number is written
   * past its column's `length`, until `keep` commits it.
   */
  read(bytes: Uint8Array, at: number, row: number): number {
    const { key } = this;
    const feature = at + 4 + key.length;
    const start = this.#start = feature + 6;
    if (start > bytes.length) return -1;
    const entry = bytes[at + 1]!;
    const length = entry + 2 - OVERHEAD - key.length;
    const end = this.#end = start + length;
    let wrong = bytes[at]! ^ FIELD_1 | entry & 0x80 |
      bytes[at + 2]! ^ FIELD_1 | bytes[at + 3]! ^ key.length |
      bytes[feature]! ^ FIELD_2 | bytes[feature + 1]! ^ length + 4 |
      bytes[feature + 2]! ^ this.list | bytes[feature + 3]! ^ length + 2 |
      bytes[feature + 4]! ^ FIELD_1 | bytes[feature + 5]! ^ length;
    for (let i = 0; i < key.length; i++) wrong |= key[i]! ^ bytes[at + 4 + i]!;
    if (wrong !== 0 || end > bytes.length) return -1;
    if (this.size === 0) return end;
    if (this.list === INT64_LIST) return this.#putInteger(bytes, start, end, row) ? end : -1;
    if (length !== this.size) return -1;
    for (let i = start; i < end; i += 4) {
      const word = bytes[i]! | bytes[i + 1]! << 8 | bytes[i + 2]! << 16 | bytes[i + 3]! << 24;
      this.#view!.setInt32(length * row + i - start, word, true);
    }
    return end;
  }

  #putInteger(bytes: Uint8Array, start: number, end: number, row: number): boolean {
    if (start === end || end - start > 10 || bytes[end - 1]! >= 0x80) return false;
    let low = bytes[end - 1]!;
    let high = 0;
    for (let at = end - 2; at >= start; at--) {
      const byte = bytes[at]!;
      if (byte < 0x80) return false;
      high = high << 7 | low >>> 25;
      low = low << 7 | byte & 0x7f;
    }
    const view = this.#view!;
    if (this.size === 8) {
      view.setInt32(8 * row, low, true);
      view.setInt32(8 * row + 4, high, true);
      return true;
    }
    if (high !== 0 || low >>> 0 > this.#most) return false;
    if (this.size === 4) view.setInt32(4 * row, low, true);
    else view.setUint8(row, low);
    return true;
  }

  /** Commits the value that `read` found to the column. */
  keep(bytes: Uint8Array): void {
    const builder = this.#builder;
    if (this.size === 0) builder.strings!.add(bytes, this.#start, this.#end);
    else builder.numbers!.length++;
    if (this.#nullable) builder.closeValue();
  }
}

export class ScalarRows {
  readonly #scalars: Scalar[];
  #missesLeft = MAX_MISSES;

  private constructor(leaves: readonly LeafLayout[]) {
    this.#scalars = leaves.map((leaf) => new Scalar(leaf))
      .sort((a, b) => Buffer.compare(a.key, b.key));
  }

  static of(leaves: readonly LeafLayout[]): ScalarRows | undefined {
    return leaves.every(listOf) ? new ScalarRows(leaves) : undefined;
  }

  /** Must be called when the builders are new, and after anything else has added to them. */
  bind(builders: readonly ColumnBuilder[], isNew: boolean): void {
    if (isNew) this.#missesLeft = MAX_MISSES;
    if (this.#missesLeft <= 0) return;
    for (const scalar of this.#scalars) scalar.bind(builders[scalar.column]!);
  }

  /** Adds a record, or else changes nothing and returns `false`. The columns must have room. */
  add(record: Uint8Array, row: number): boolean {
    if (this.#missesLeft <= 0) return false;
    const scalars = this.#scalars;
    const isShort = record[1]! < 0x80;
    let at = isShort ? 2 : 3;
    const length = isShort ? record[1]! : record[1]! & 0x7f | record[2]! << 7;
    if (record[0] !== FIELD_1 || length >= 0x4000 || at + length !== record.length) at = -1;
    for (let i = 0; i < scalars.length && at >= 0; i++) at = scalars[i]!.read(record, at, row);
    if (at !== record.length) {
      this.#missesLeft--;
      return false;
    }
    for (let i = 0; i < scalars.length; i++) scalars[i]!.keep(record);
    this.#missesLeft++;
    return true;
  }
}
