// Columns as Arrow data. docs/guides/reading.md has the table of types.

import { isUtf8 } from "node:buffer";
import * as arrow from "apache-arrow";
import { labelsOf } from "../../../features/spec.ts";
import { ShardlineError } from "../../../platform/errors.ts";
import { quote } from "../../../platform/text.ts";
import { type BatchColumn, countOf, type Rows, type Strings } from "./column.ts";
import { type DictLayout, type Layout, type LeafLayout, leavesIn } from "./layout.ts";

const NUMBERS = {
  int8: arrow.Int8,
  int16: arrow.Int16,
  int32: arrow.Int32,
  int64: arrow.Int64,
  uint8: arrow.Uint8,
  uint16: arrow.Uint16,
  uint32: arrow.Uint32,
  uint64: arrow.Uint64,
  float16: arrow.Float32,
  bfloat16: arrow.Float32,
  float32: arrow.Float32,
  float64: arrow.Float64,
};

function elementType({ dtype, spec }: LeafLayout): arrow.DataType {
  if (spec.kind === "text") return new arrow.Utf8();
  if (spec.kind === "classLabel") return new arrow.Int64();
  // Unlike text, a tensor's strings may be any bytes.
  if (dtype === "string" || dtype === "bytes") return new arrow.Binary();
  if (dtype === "bool") return new arrow.Bool();
  if (dtype !== "complex64" && dtype !== "complex128") return new NUMBERS[dtype]();
  const part = dtype === "complex64" ? new arrow.Float32() : new arrow.Float64();
  return new arrow.Struct(["re", "im"].map((name) => new arrow.Field(name, part, false)));
}

function listType(length: number | null, item: arrow.Field): arrow.DataType {
  return length === null ? new arrow.List(item) : new arrow.FixedSizeList(length, item);
}

function fieldOf(name: string, layout: Layout): arrow.Field {
  if (layout.kind === "list") {
    return new arrow.Field(name, listType(layout.length, fieldOf("item", layout.item)), false);
  }
  if (layout.kind === "dict") {
    return new arrow.Field(name, new arrow.Struct(fieldsOf(layout)), false);
  }
  const type = layout.shape.reduceRight(
    (item, length) => listType(length, new arrow.Field("item", item, false)),
    elementType(layout),
  );
  const names = labelsOf(layout.spec)?.names;
  const metadata = new Map(names ? [["shardline:names", JSON.stringify(names)]] : []);
  return new arrow.Field(name, type, layout.nullable, metadata);
}

function fieldsOf({ fields }: DictLayout): arrow.Field[] {
  return fields.map(([name, field]) => fieldOf(name, field));
}

export function schemaOf(layout: DictLayout): arrow.Schema {
  return new arrow.Schema(fieldsOf(layout));
}

/** `makeData` has an overload for each type, and none for one that is known only at run time. */
const makeData = arrow.makeData as unknown as (parts: Record<string, unknown>) => arrow.Data;

function bitsOf(flags: ArrayLike<unknown>): Uint8Array {
  const bits = new Uint8Array(8 * Math.ceil(flags.length / 64));
  for (let i = 0; i < flags.length; i++) if (flags[i]) bits[i >> 3]! |= 1 << (i & 7);
  return bits;
}

function checkText({ path }: LeafLayout, { bytes, offsets }: Strings): void {
  const startsInside = (offset: number): boolean => (bytes[offset]! & 0xc0) === 0x80;
  if (isUtf8(bytes) && !offsets.some(startsInside)) return;
  throw new ShardlineError(
    `Cannot write feature ${quote(path)} as Arrow text: it holds bytes that are not UTF-8. ` +
      "Leave it out with columns, or read it as examples or JSON Lines",
  );
}

/** What `makeData` needs for the elements of a column. */
function elementParts(
  leaf: LeafLayout,
  type: arrow.DataType,
  column: BatchColumn,
): Record<string, unknown> {
  const { strings, numbers } = column;
  if (strings) {
    if (leaf.spec.kind === "text") checkText(leaf, strings);
    return { length: countOf(strings), data: strings.bytes, valueOffsets: strings.offsets };
  }
  const values = numbers as Float64Array;
  if (leaf.dtype.startsWith("complex")) {
    const length = values.length / 2;
    const children = type.children.map(({ type }, part) =>
      makeData({ type, length, data: values.filter((_, i) => i % 2 === part) })
    );
    return { length, children };
  }
  const data = leaf.spec.kind === "classLabel"
    ? BigInt64Array.from(values, BigInt)
    : leaf.dtype === "bool"
    ? bitsOf(values)
    : values;
  return { length: values.length, data };
}

/** The offsets of the lists that make one dimension of `count` tensors of varying shape. */
function offsetsIn(shapes: Int32Array, rank: number, dimension: number): Int32Array {
  const offsets = [0];
  for (let at = 0, end = 0; at < shapes.length; at += rank) {
    let lists = 1;
    for (let outer = 0; outer < dimension; outer++) lists *= shapes[at + outer]!;
    for (; lists > 0; lists--) offsets.push(end += shapes[at + dimension]!);
  }
  return Int32Array.from(offsets);
}

function leafData(
  leaf: LeafLayout,
  outer: arrow.DataType,
  column: BatchColumn,
  count: number,
): arrow.Data {
  const { shape } = leaf;
  const { valid, shapes } = column;

  function visit(type: arrow.DataType, dimension: number, length: number): arrow.Data {
    const nulls = dimension === 0 && valid?.includes(0)
      ? { nullBitmap: bitsOf(valid), nullCount: valid.reduce((sum, flag) => sum + 1 - flag, 0) }
      : { nullCount: 0 };
    if (dimension === shape.length) {
      return makeData({ type, ...nulls, ...elementParts(leaf, type, column) });
    }
    const size = shape[dimension];
    const valueOffsets = size === null ? offsetsIn(shapes!, shape.length, dimension) : undefined;
    const items = valueOffsets ? valueOffsets.at(-1)! : length * size!;
    const child = visit(type.children[0]!.type, dimension + 1, items);
    return makeData({ type, ...nulls, length, valueOffsets, child });
  }

  return visit(outer, 0, count);
}

function dataOf(
  layout: Layout,
  type: arrow.DataType,
  columns: BatchColumn[],
  length: number,
): arrow.Data {
  if (layout.kind === "leaf") return leafData(layout, type, columns[layout.column]!, length);
  if (layout.kind === "dict") {
    const children = layout.fields.map(([, field], i) =>
      dataOf(field, type.children[i]!.type, columns, length)
    );
    return makeData({ type, length, nullCount: 0, children });
  }
  const valueOffsets = columns[leavesIn(layout)[0]!.column]!.levels[layout.level]!;
  const child = dataOf(layout.item, type.children[0]!.type, columns, valueOffsets.at(-1)!);
  return makeData({ type, length, nullCount: 0, valueOffsets, child });
}

export function recordBatchOf(
  layout: DictLayout,
  schema: arrow.Schema,
  rows: Rows,
): arrow.RecordBatch {
  const data = dataOf(layout, new arrow.Struct(schema.fields), rows.columns, rows.count);
  return new arrow.RecordBatch(schema, data as arrow.Data<arrow.Struct>);
}
