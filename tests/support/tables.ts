// No `bun:test` here, so that scripts under Deno can import it.

import { Buffer } from "node:buffer";

/** A form that survives JSON and tells all kinds of value apart. `tables.py` gives the same. */
export function tagged(value) {
  if (value === null || typeof value === "boolean") return value;
  if (typeof value === "string") return `text ${value}`;
  if (typeof value === "bigint") return `bigint ${value}`;
  if (typeof value === "number") {
    const bits = Buffer.alloc(8);
    bits.writeDoubleBE(value);
    return `number ${Number.isNaN(value) ? "nan" : bits.toString("hex")}`;
  }
  switch (value && Object.getPrototypeOf(value)) {
    case Date.prototype:
      return `date ${value.getTime()}`;
    case Uint8Array.prototype:
      if (value.buffer.byteLength !== value.length) throw new Error("Bytes share their buffer");
      return `bytes ${Buffer.from(value).toString("hex")}`;
    case Array.prototype:
      return Array.from(value, tagged);
    case Object.prototype:
      return { fields: Object.entries(value).map(([name, field]) => [name, tagged(field)]) };
  }
  throw new Error(`Not a plain value: ${value}`);
}

/** Counts the tasks of a collection as it is read. */
export async function readInPieces(collection) {
  let pieces = 0;
  const elements = await collection.transform((part) => (pieces++, part)).collect();
  return { pieces, elements };
}

export const WRITTEN_COLUMNS = [
  ["flag", "bool"],
  ["signed", "int64"],
  ["unsigned", "uint64"],
  ["real", "float64"],
  ["text", "text"],
  ["bytes", "bytes"],
  ["when", "timestamp"],
  ["grid", { list: { list: "float64" } }],
  ["items", { list: { fields: [["name", "text"], ["tags", { list: "int64" }]] } }],
  ["__proto__", { fields: [["a.b", { fields: [["constructor", "bool"]] }]] }],
];

/** Rows of those columns, as they read back. Each column cycles with a period of its own. */
export function writtenRows(count) {
  const choices = [
    [true, false, null],
    [-(2n ** 63n), 2n ** 63n - 1n, 0n, null],
    [2n ** 64n - 1n, 2n ** 63n, 0n, 1n, null],
    [0, -0, NaN, Infinity, -Infinity, 0.1, null],
    ["", "\ufeffé😀", "a\0b", null],
    [new Uint8Array(), Uint8Array.of(0, 255), null],
    [new Date(-1), new Date("2024-02-29T12:00:00.123Z"), null],
    [[], [[]], [null], [[0, -0, null], null, [], [NaN]], null],
    [[], [null], [{ name: null, tags: null }, { name: "x", tags: [1n, null] }], null],
    [{ "a.b": { constructor: true } }, { "a.b": { constructor: null } }, { "a.b": null }, null],
  ];
  return Array.from({ length: count }, (_, row) =>
    Object.fromEntries(
      WRITTEN_COLUMNS.map(([name], i) => [name, choices[i][row % choices[i].length]]),
    ));
}
