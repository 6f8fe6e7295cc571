import type { NumericArray } from "../../../features/dtype.ts";
import type { LeafLayout } from "./layout.ts";

/** Byte strings, one after another. String `i` is from `offsets[i]` to `offsets[i + 1]`. */
export interface Strings {
  bytes: Uint8Array;
  offsets: Int32Array;
}

/**
 * One leaf of a batch of examples. Offset arrays start at 0 and have an extra entry for the end.
 */
export interface BatchColumn {
  /** For each enclosing sequence, outermost first: the offsets of its lists in the next level. */
  levels: Int32Array[];
  /** For a nullable leaf: 0 for each null. A null still takes up space among the elements. */
  valid?: Uint8Array;
  /** If shapes vary: the dimensions of each value, and the offsets of its elements. */
  shapes?: Int32Array;
  starts?: Int32Array;
  /** The elements are in one of these. A complex one takes two numbers. */
  numbers?: NumericArray;
  strings?: Strings;
}

/** A batch of examples, as columns. */
export interface Rows {
  count: number;
  columns: BatchColumn[];
}

function rebased(offsets: Int32Array, from: number, to: number): Int32Array {
  const part = offsets.subarray(from, to + 1);
  const base = part[0]!;
  if (base === 0) return part;
  const moved = new Int32Array(part.length);
  for (let i = 0; i < part.length; i++) moved[i] = part[i]! - base;
  return moved;
}

export function countOf({ offsets }: Strings): number {
  return offsets.length - 1;
}

export function sliceStrings({ bytes, offsets }: Strings, from: number, to: number): Strings {
  return { bytes: bytes.subarray(offsets[from], offsets[to]), offsets: rebased(offsets, from, to) };
}

/** Views of the strings. */
export function stringsIn({ bytes, offsets }: Strings): Uint8Array[] {
  const views = [];
  for (let i = 1; i < offsets.length; i++) views.push(bytes.subarray(offsets[i - 1], offsets[i]));
  return views;
}

function sliceColumn(whole: BatchColumn, leaf: LeafLayout, from: number, to: number): BatchColumn {
  const descend = (offsets: Int32Array): Int32Array => {
    const part = rebased(offsets, from, to);
    [from, to] = [offsets[from]!, offsets[to]!];
    return part;
  };
  const levels = whole.levels.map(descend);
  const valid = whole.valid?.subarray(from, to);
  const shapes = whole.shapes?.subarray(from * leaf.shape.length, to * leaf.shape.length);
  const starts = whole.starts && descend(whole.starts);
  if (!starts) [from, to] = [from * leaf.width, to * leaf.width];
  const numbers = whole.numbers?.subarray(from, to);
  const strings = whole.strings && sliceStrings(whole.strings, from, to);
  return { levels, valid, shapes, starts, numbers, strings };
}

/** The elements are not copied. */
export function sliceRows(rows: Rows, leaves: LeafLayout[], from: number, to: number): Rows {
  const columns = rows.columns.map((column, i) => sliceColumn(column, leaves[i]!, from, to));
  return { count: to - from, columns };
}
