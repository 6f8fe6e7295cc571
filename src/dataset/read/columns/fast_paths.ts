// Copies common leaves straight from a record into their column, without intermediate values.
// Unusual and invalid values fall back to `leafReader`, which produces all the error messages.

import type { EntryFinder, RecordEntry } from "../../../features/entry_finder.ts";
import { viewStoredImage } from "../../../features/leaves/image.ts";
import { shapeFor } from "../../../features/shapes.ts";
import { isNullable, unknownsIn } from "../../../features/spec.ts";
import * as wire from "../../../features/wire.ts";
import type { ColumnBuilder } from "./builder.ts";
import { holdsStrings, type LeafLayout } from "./layout.ts";

/** Adds the leaf from the current record, or changes nothing and returns `false`. */
export type FastPath = (input: wire.WireReader, out: ColumnBuilder) => boolean;

/** Writes elements past a column's `length`. Returns their count, or -1 if one is out of range. */
type CopyNumbers = (input: wire.WireReader, out: ColumnBuilder) => number;

const RANGES: Record<string, [least: number, most: number]> = {
  bool: [0, 1],
  int8: [-128, 127],
  int16: [-32768, 32767],
  int32: [-(2 ** 31), 2 ** 31 - 1],
  uint8: [0, 255],
  uint16: [0, 65535],
  uint32: [0, 2 ** 32 - 1],
};

export function fastPathFor(leaf: LeafLayout, finder: EntryFinder): FastPath | undefined {
  const { spec, lengths, shape, dtype, path } = leaf;
  const isDirect = lengths.length === 0 || (lengths.length === 1 && !isNullable(spec));
  if (!isDirect) return undefined;
  if (spec.kind === "image" || (holdsStrings(leaf) && shape.length === 0)) {
    return stringsFastPath(leaf, finder.want(path, wire.BYTES_LIST));
  }
  const isListed = !("encoding" in spec) || spec.encoding === "none";
  if (!isListed || holdsStrings(leaf) || unknownsIn(shape) + lengths.length > 1) return undefined;
  if (dtype === "float32") {
    return numbersFastPath(leaf, finder.want(path, wire.FLOAT_LIST), copyFloats);
  }
  const range = spec.kind === "classLabel"
    ? [-1, Math.min(spec.numClasses || Infinity, 2 ** 31) - 1] as const
    : RANGES[dtype];
  const copy = range
    ? narrowIntegers(range[0], range[1])
    : dtype.endsWith("int64") && wideIntegers();
  return copy ? numbersFastPath(leaf, finder.want(path, wire.INT64_LIST), copy) : undefined;
}

/** Limits `input` to the contents of the next field, if that is the only field left. */
function enterOnly(input: wire.WireReader, tag: number): boolean {
  const { bytes, at, end } = input;
  if (at + 2 > end || bytes[at] !== tag) return false;
  if (end - at < 0x82) {
    input.at = at + 2;
    return bytes[at + 1] === end - at - 2;
  }
  input.at++;
  return input.contentsEnd() === end;
}

function enterList(input: wire.WireReader, entry: RecordEntry): boolean {
  if (entry.start < 0) return false;
  input.at = entry.start;
  input.end = entry.end;
  return enterOnly(input, entry.list);
}

function stringsFastPath({ spec, lengths, dtype }: LeafLayout, entry: RecordEntry): FastPath {
  const image = spec.kind === "image" && dtype !== "bytes" ? spec : undefined;
  const [length] = lengths;

  function add({ bytes }: wire.WireReader, start: number, end: number, out: ColumnBuilder): void {
    if (!image) {
      out.strings!.add(bytes, start, end);
      return out.closeValue();
    }
    const { data, shape } = viewStoredImage(bytes.subarray(start, end), image);
    out.numbers!.append(data);
    out.closeValue(shape);
  }

  return (input, out) => {
    if (!enterList(input, entry)) return false;
    if (length === undefined) {
      if (!enterOnly(input, wire.FIELD_1)) return false;
      add(input, input.at, input.end, out);
      return true;
    }
    const first = input.at;
    let count = 0;
    for (; input.at < input.end; count++) {
      if (input.varint() !== wire.FIELD_1) return false;
      input.at = input.contentsEnd();
    }
    if (count !== (length ?? count)) return false;
    for (input.at = first; input.at < input.end;) {
      input.varint();
      const end = input.contentsEnd();
      add(input, input.at, end, out);
      input.at = end;
    }
    out.closeList(0);
    return true;
  };
}

function numbersFastPath(leaf: LeafLayout, entry: RecordEntry, copy: CopyNumbers): FastPath {
  const { lengths: [length], shape, width, varies } = leaf;
  const expected = varies || length === null ? undefined : width * (length ?? 1);
  return (input, out) => {
    if (!enterList(input, entry) || !enterOnly(input, wire.FIELD_1)) return false;
    const count = copy(input, out);
    if (count <= 0 || (expected === undefined ? count % width !== 0 : count !== expected)) {
      return false;
    }
    out.numbers!.length += count;
    if (length === undefined) out.closeValue(varies ? shapeFor(count, shape) : undefined);
    else {
      out.closeValues(count / width);
      out.closeList(0);
    }
    return true;
  };
}

const floatBytes = new Uint8Array(4);
const float = new Float32Array(floatBytes.buffer);

function copyFloats({ bytes, at, end }: wire.WireReader, out: ColumnBuilder): number {
  if ((end - at) % 4 !== 0) return -1;
  const numbers = out.numbers!;
  const count = (end - at) / 4;
  numbers.reserve(count);
  const array = numbers.array as Float32Array;
  if (count > 8) new Uint8Array(array.buffer, 4 * numbers.length).set(bytes.subarray(at, end));
  else {
    for (let i = 0; i < count; i++) {
      for (let byte = 0; byte < 4; byte++) floatBytes[byte] = bytes[at++]!;
      array[numbers.length + i] = float[0]!;
    }
  }
  return count;
}

/** Counts the bytes without a continuation bit, since each varint has exactly one. */
function countVarints({ bytes, at, end }: wire.WireReader): number {
  let count = 0;
  while (at < end) count += ~bytes[at++]! >> 7 & 1;
  return count;
}

function narrowIntegers(least: number, most: number): CopyNumbers {
  return (input, out) => {
    const numbers = out.numbers!;
    numbers.reserve(countVarints(input));
    const array = numbers.array as Int32Array;
    let at = numbers.length;
    while (input.at < input.end) {
      const value = input.varint() + input.high * 2 ** 32;
      if (value < least || value > most) return -1;
      array[at++] = value;
    }
    return at - numbers.length;
  };
}

/** Writes each integer as two 32-bit halves, to avoid allocating a bigint. */
function wideIntegers(): CopyNumbers {
  let seen: unknown;
  let halves: Uint32Array = new Uint32Array();
  return (input, out) => {
    const numbers = out.numbers!;
    numbers.reserve(countVarints(input));
    if (seen !== numbers.array) {
      seen = numbers.array;
      halves = new Uint32Array(numbers.array.buffer, 0, 2 * numbers.array.length);
    }
    let at = 2 * numbers.length;
    while (input.at < input.end) {
      halves[at++] = input.varint();
      halves[at++] = input.high;
    }
    return at / 2 - numbers.length;
  };
}
