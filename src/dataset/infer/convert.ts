// The second pass over a table: rows become examples.

import { toJson } from "../../data/json.ts";
import { numberIn, toInteger } from "../../formats/csv/cells/numbers.ts";
import type { CellOptions } from "../../formats/csv/options.ts";
import { BadCell, cellReader, dateText } from "../../formats/csv/types.ts";
import type { ExampleKey } from "../../outputs/tfds/example_key.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import type { ColumnOverride } from "./ingestion.ts";
import type { Conversion, InferredSchema, RowConversion } from "./schema.ts";
import { labelOf, type ProfiledRow } from "./table_profile.ts";

type Convert = (value: unknown) => unknown;

/** Returns a parser for trimmed cells. The encoder checks the result against the dtype's range. */
function readerFor(type: ColumnOverride, spelling: CellOptions): (cell: string) => unknown {
  if (type === "date") return (cell) => dateText(cell, spelling.dateOrder);
  if (type === "bool") return cellReader("boolean", spelling);
  const strict = cellReader(type.includes("float") ? "number" : "bigint", spelling);
  if (!type.includes("float")) {
    return (cell) => /^-?\d+$/.test(cell) ? toInteger(cell) : strict(cell);
  }
  // Floats are inferred only if they lose no digit, so rounding happens only if the user chose it.
  return (cell) => {
    const number = numberIn(cell, spelling.decimal ?? ".", true);
    return number === undefined ? strict(cell) : Number(number);
  };
}

/** Returns a converter for one value that is not null. */
function singleConverter(type: ColumnOverride, spelling: CellOptions, column: string): Convert {
  if (type === "json") return (value) => toJson(value);
  if (type === "label") return labelOf;
  if (type === "text") return (value) => typeof value === "string" ? value : toJson(value);
  if (type === "string") {
    return (value) =>
      typeof value === "string" || value instanceof Uint8Array ? value : toJson(value);
  }
  const read = readerFor(type, spelling);
  return (value) => {
    try {
      return typeof value === "string" ? read(value.trim()) : value;
    } catch (error) {
      if (!(error instanceof BadCell)) throw error;
      throw new ShardlineError(
        `${quote(value as string)} in column ${quote(column)} ${error.message}`,
      );
    }
  };
}

function converter(conversion: Conversion, column: string): Convert {
  if ("fields" in conversion) return rowConverter(conversion.fields);
  if ("item" in conversion) {
    const item = converter(conversion.item, column);
    return (value) => Array.from((value ?? []) as unknown[], (one) => item(one));
  }
  const single = singleConverter(conversion.type, conversion.spelling, column);
  return (value) => value === null || value === undefined ? null : single(value);
}

function rowConverter(conversions: readonly RowConversion[]): (row: unknown) => ProfiledRow {
  const converters = conversions.map((conversion) => converter(conversion, conversion.from));
  const blank: ProfiledRow = Object.fromEntries(conversions.map(({ to }) => [to, null]));
  return (given) => {
    const [row, example] = [(given ?? {}) as ProfiledRow, { ...blank }];
    for (let i = 0; i < conversions.length; i++) {
      const { from, to } = conversions[i]!;
      example[to] = converters[i]!(Object.hasOwn(row, from) ? row[from] : null);
    }
    return example;
  };
}

const converters = new WeakMap<InferredSchema, (row: unknown) => ProfiledRow>();

/** `index` is the row's number, which is its key unless columns were chosen. */
export function toExample(
  index: number,
  row: ProfiledRow,
  schema: InferredSchema,
): [ExampleKey, ProfiledRow] {
  if (!converters.has(schema)) converters.set(schema, rowConverter(schema.conversions));
  const example = converters.get(schema)!(row);
  if (!schema.key) return [index, example];
  const parts = schema.key.map((name) => {
    if (example[name] !== null) return example[name];
    throw new ShardlineError(`the key column ${quote(name)} is blank`);
  });
  const [only] = parts;
  return [
    parts.length > 1 ? toJson(parts) : typeof only === "string" ? only : toJson(only),
    example,
  ];
}
