// Converts columns to examples and to batches. Returned values own their memory.

import { Buffer, isAscii } from "node:buffer";
import type { Example } from "../../../features/decoder.ts";
import type { Complex, NumericArray } from "../../../features/dtype.ts";
import { textOrBytes } from "../../../features/wire.ts";
import { countBelow } from "../../../formats/shard_format.ts";
import { KiB } from "../../../platform/text.ts";
import { type BatchColumn, type Rows, type Strings } from "./column.ts";
import { type DictLayout, type Layout, type LeafLayout, leavesIn, stackedShape } from "./layout.ts";

type ValueAt<T = unknown> = (index: number) => T;

/**
 * Short strings are decoded together and then sliced, which is several times faster. A slice may
 * keep the whole string in memory, so this size is small.
 */
const DECODE_BLOCK_BYTES = 4 * KiB;

function textAt({ bytes, offsets }: Strings): ValueAt<string | Uint8Array> {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  let [from, to] = [0, 0];
  /** The strings from `from` to `to`, if they are all ASCII. */
  let decoded: string | undefined;
  function decodeFrom(first: number): void {
    from = first;
    const start = offsets[from]!;
    to = Math.max(from + 1, countBelow(offsets, start + DECODE_BLOCK_BYTES) - 1);
    const end = offsets[to];
    decoded = isAscii(bytes.subarray(start, end))
      ? buffer.toString("latin1", start, end)
      : undefined;
  }
  return (index) => {
    if (index < from || index >= to) decodeFrom(index);
    const start = offsets[index]!;
    const end = offsets[index + 1]!;
    if (decoded === undefined) return textOrBytes(bytes.subarray(start, end));
    return decoded.slice(start - offsets[from]!, end - offsets[from]!);
  };
}

function listOf<T>(itemAt: ValueAt<T>, from: number, to: number): T[] {
  const items = new Array<T>(to - from);
  for (let i = from; i < to; i++) items[i - from] = itemAt(i);
  return items;
}

function elementAt({ dtype }: LeafLayout, { numbers, strings }: BatchColumn): ValueAt {
  if (dtype === "string") return textAt(strings!);
  if (dtype === "bytes") {
    return (i) => strings!.bytes.slice(strings!.offsets[i], strings!.offsets[i + 1]);
  }
  if (dtype === "bool") return (i) => numbers![i] !== 0;
  if (!dtype.startsWith("complex")) return (i) => numbers![i];
  return (i): Complex => ({ re: numbers![2 * i] as number, im: numbers![2 * i + 1] as number });
}

function tensorAt(leaf: LeafLayout, column: BatchColumn): ValueAt {
  const { width, shape: declared } = leaf;
  const { numbers, starts, shapes } = column;
  const element = elementAt(leaf, column);
  const parts = leaf.dtype.startsWith("complex") ? 2 : 1;
  const rank = declared.length;
  return (i) => {
    const from = starts ? starts[i]! : i * width;
    const to = starts ? starts[i + 1]! : from + width;
    return {
      data: numbers && parts === 1
        ? numbers.slice(from, to)
        : listOf(element, from / parts, to / parts),
      shape: shapes ? Array.from(shapes.subarray(i * rank, (i + 1) * rank)) : declared.slice(),
    };
  };
}

function valueAt(layout: Layout, columns: BatchColumn[]): ValueAt {
  if (layout.kind === "leaf") {
    const column = columns[layout.column]!;
    const present = (layout.shape.length === 0 ? elementAt : tensorAt)(layout, column);
    const { valid } = column;
    return valid?.includes(0) ? (i) => valid[i] ? present(i) : null : present;
  }
  if (layout.kind === "list") {
    const offsets = columns[leavesIn(layout)[0]!.column]!.levels[layout.level]!;
    const item = valueAt(layout.item, columns);
    return (i) => listOf(item, offsets[i]!, offsets[i + 1]!);
  }
  const names = layout.fields.map(([name]) => name);
  const fields = layout.fields.map(([, field]) => valueAt(field, columns));
  const blank: Example = Object.fromEntries(names.map((name) => [name, null]));
  return (i) => {
    const example = { ...blank };
    for (let field = 0; field < names.length; field++) example[names[field]!] = fields[field]!(i);
    return example;
  };
}

export function exampleAt(layout: DictLayout, { columns }: Rows): ValueAt<Example> {
  return valueAt(layout, columns) as ValueAt<Example>;
}

function owned(array: NumericArray): NumericArray {
  return array.byteLength === array.buffer.byteLength ? array : array.slice();
}

/** Numbers of one shape are stacked in one typed array. Anything else is a list of its values. */
export function batchOf(layout: Layout, rows: Rows): unknown {
  if (layout.kind === "dict") {
    return Object.fromEntries(layout.fields.map(([name, field]) => [name, batchOf(field, rows)]));
  }
  const shape = stackedShape(layout);
  if (!shape) return listOf(valueAt(layout, rows.columns), 0, rows.count);
  const data = owned(rows.columns[leavesIn(layout)[0]!.column]!.numbers!);
  return shape.length === 0 ? data : { data, shape: [rows.count, ...shape] };
}
