// How a column is written: its part of the schema, and the form that the library takes values in.

import type { ParquetWriter } from "hyparquet-writer";
import type { CellType, ColumnType } from "../../data/column_type.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";

/** The writer depends on its own version of hyparquet, whose types differ from the reader's. */
type SchemaElement = ParquetWriter["schema"][number];

/** The approximate memory that a value takes in addition to its own bytes. */
const VALUE_OVERHEAD = 16;
/** The further overhead of a text or bytes value, each of which becomes a typed array. */
const BYTES_OVERHEAD = 64;

/** A running estimate of memory use. It depends only on the values, never on the runtime. */
export interface SizeEstimate {
  bytes: number;
}

export interface ColumnPlan {
  schema: SchemaElement[];
  leaves: CellType[];
  /** The copy shares nothing that the caller could change afterwards. */
  copy(value: unknown, estimate: SizeEstimate): unknown;
}

type CellPlan = [
  Omit<SchemaElement, "name">,
  copy: (value: never, estimate: SizeEstimate) => unknown,
];

function cannotWrite(column: string, reason: string): ShardlineError {
  return new ShardlineError(`Cannot write the column ${quote(column)} to Parquet: ${reason}`);
}

function cellPlan(type: CellType, column: string): CellPlan {
  switch (type) {
    case "bool":
      return [{ type: "BOOLEAN" }, (value) => value];
    case "int64":
      return [{ type: "INT64" }, (value) => BigInt(value)];
    case "uint64":
      // The library writes the logical type of integers in a form that pyarrow refuses.
      return [{ type: "INT64", converted_type: "UINT_64" }, (value) => BigInt(value)];
    case "float64":
      // A NaN has many bit patterns, and the runtimes differ in which they keep.
      return [{ type: "DOUBLE" }, (value) => Number.isNaN(value) ? NaN : Number(value)];
    case "timestamp":
      return [{
        type: "INT64",
        converted_type: "TIMESTAMP_MILLIS",
        logical_type: { type: "TIMESTAMP", unit: "MILLIS", isAdjustedToUTC: true },
      }, (value: Date) => BigInt(value.getTime())];
    case "bytes":
      return [{ type: "BYTE_ARRAY" }, (value: Uint8Array, estimate) => {
        estimate.bytes += value.length + BYTES_OVERHEAD;
        return new Uint8Array(value);
      }];
    case "text":
      return [
        { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } },
        (value: string, estimate) => {
          estimate.bytes += value.length + BYTES_OVERHEAD;
          if (value.isWellFormed()) return value;
          throw cannotWrite(
            column,
            `${quote(value)} holds half of a surrogate pair, which UTF-8 cannot store. ` +
              "Repair it with toWellFormed()",
          );
        },
      ];
    default:
      throw cannotWrite(column, `its type ${type} is not supported`);
  }
}

/** A property that every object inherits, such as `constructor`, is not a field. */
export function fieldGetter(name: string): (object: Record<string, unknown>) => unknown {
  if (!(name in Object.prototype)) return (object) => object[name];
  return (object) => Object.hasOwn(object, name) ? object[name] : null;
}

export function planColumn(name: string, type: ColumnType, column = name): ColumnPlan {
  const { schema, leaves, copy } = planPresent({ name, repetition_type: "OPTIONAL" }, type, column);
  return {
    schema,
    leaves,
    copy(value, estimate) {
      estimate.bytes += VALUE_OVERHEAD * leaves.length;
      return value === null || value === undefined ? null : copy(value, estimate);
    },
  };
}

function planPresent(base: SchemaElement, type: ColumnType, column: string): ColumnPlan {
  if (typeof type === "string") {
    const [element, copy] = cellPlan(type, column);
    return { schema: [{ ...base, ...element }], leaves: [type], copy: copy as ColumnPlan["copy"] };
  }
  if ("list" in type) {
    const { schema, leaves, copy } = planColumn("element", type.list, column);
    return {
      schema: [
        { ...base, num_children: 1, converted_type: "LIST", logical_type: { type: "LIST" } },
        { name: "list", repetition_type: "REPEATED", num_children: 1 },
        ...schema,
      ],
      leaves,
      copy: (items, estimate) =>
        Array.from(items as ArrayLike<unknown>, (item) => copy(item, estimate)),
    };
  }
  if (type.fields.length === 0) {
    throw cannotWrite(column, "it has objects without fields. Give them one, or leave them out");
  }
  const fields = type.fields.map(([name, field]) => ({
    name,
    get: fieldGetter(name),
    ...planColumn(name, field, column),
  }));
  return {
    schema: [{ ...base, num_children: fields.length }, ...fields.flatMap(({ schema }) => schema)],
    leaves: fields.flatMap(({ leaves }) => leaves),
    copy: (object, estimate) =>
      Object.fromEntries(
        fields.map((
          { name, get, copy },
        ) => [name, copy(get(object as Record<string, unknown>), estimate)]),
      ),
  };
}
