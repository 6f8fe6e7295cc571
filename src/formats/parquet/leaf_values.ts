// The meaning of a leaf column's stored values. hyparquet's own conversions are not used, because
// they round decimals and timestamps, parse JSON, and take any bytes for text.

import type { LogicalType, SchemaElement } from "hyparquet";
import type { CellType } from "../../data/column_type.ts";
import * as cells from "../cell_values.ts";

/** Its argument is of the column's physical type. */
export type Convert = (stored: never) => unknown;

export interface LeafValues {
  type: CellType;
  converter(rules: cells.ValueRules): Convert;
}

const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 } as const;
const JULIAN_DAY_OF_1970 = 2_440_588;
const DAY_NANOS = 86_400_000_000_000n;

const plain = (type: CellType, convert: Convert = (stored) => stored): LeafValues => ({
  type,
  converter: () => convert,
});

/** Older files have only a converted type, which is mapped to the equivalent logical type. */
function annotationOf(element: SchemaElement): LogicalType | undefined {
  const { logical_type: logical, converted_type: converted = "", scale, precision } = element;
  if (logical?.type) return logical;
  const [kind, detail] = converted.split("_");
  switch (kind) {
    case "UTF8":
    case "ENUM":
    case "JSON":
      return { type: "STRING" };
    case "DATE":
      return { type: kind };
    case "DECIMAL":
      return { type: kind, scale: scale ?? 0, precision: precision ?? 0 };
    case "TIME":
    case "TIMESTAMP":
      return { type: kind, unit: detail as "MILLIS" | "MICROS", isAdjustedToUTC: true };
    case "INT":
    case "UINT":
      return { type: "INTEGER", bitWidth: Number(detail), isSigned: kind === "INT" };
  }
}

export function leafValues(element: SchemaElement): LeafValues {
  const annotation = annotationOf(element);
  const isBytes = element.type === "BYTE_ARRAY" || element.type === "FIXED_LEN_BYTE_ARRAY";
  const [is32, is64] = [element.type === "INT32", element.type === "INT64"];
  const need = (fits: boolean): void => {
    if (!fits) throw new Error(`${element.type} values are marked as ${annotation?.type}`);
  };
  switch (annotation?.type) {
    case "NULL":
      return plain("text", () => null);
    case "STRING":
    case "ENUM":
    case "JSON":
      need(isBytes);
      return { type: "text", converter: (rules) => (bytes) => cells.textValue(bytes, rules) };
    case "UUID":
      need(isBytes && element.type_length === 16);
      return plain("text", cells.uuidValue);
    case "FLOAT16":
      need(isBytes && element.type_length === 2);
      return plain("float32", ([low, high]: Uint8Array) => cells.float16Value(high! << 8 | low!));
    case "DECIMAL": {
      need(isBytes || is32 || is64);
      const [text, integer] = [
        cells.decimalValues(annotation.scale),
        isBytes ? cells.signedInteger : BigInt,
      ];
      return plain("decimal", (stored) => text(integer(stored)));
    }
    case "DATE":
      need(is32);
      return { type: "date", converter: (rules) => (days) => cells.dateValue(days, rules) };
    case "TIME": {
      need(is32 || is64);
      const digits = DIGITS[annotation.unit];
      return {
        type: "text",
        converter: (rules) => (ticks) => cells.timeValue(Number(ticks), digits, rules),
      };
    }
    case "TIMESTAMP": {
      need(is64);
      const { unit, isAdjustedToUTC } = annotation;
      return {
        type: "timestamp",
        converter: (rules) => cells.timestampValues(DIGITS[unit], isAdjustedToUTC, rules),
      };
    }
    case "INTEGER": {
      const { bitWidth, isSigned } = annotation;
      need(is64 ? bitWidth === 64 : is32 && [8, 16, 32].includes(bitWidth));
      if (isSigned) return plain(`int${bitWidth}` as CellType);
      return is64
        ? plain("uint64", (stored) => BigInt.asUintN(64, stored))
        : plain(`uint${bitWidth}` as CellType, (stored) => stored >>> 0);
    }
    default:
      return physicalValues(element);
  }
}

function physicalValues({ type }: SchemaElement): LeafValues {
  switch (type) {
    case "BOOLEAN":
      return plain("bool", Boolean);
    case "INT32":
      return plain("int32");
    case "INT64":
      return plain("int64");
    case "FLOAT":
      return plain("float32");
    case "DOUBLE":
      return plain("float64");
    case "INT96":
      return { type: "timestamp", converter: int96Values };
    case "BYTE_ARRAY":
    case "FIXED_LEN_BYTE_ARRAY":
      return plain("bytes", (bytes: Uint8Array) => bytes.slice());
    default:
      throw new Error("a column has no type");
  }
}

/** The nanoseconds of the day, then the Julian day. */
function int96Values(rules: cells.ValueRules): Convert {
  const timestamp = cells.timestampValues(9, false, rules);
  return ({ buffer, byteOffset }: Uint8Array) => {
    const view = new DataView(buffer, byteOffset, 12);
    const days = BigInt(view.getInt32(8, true) - JULIAN_DAY_OF_1970);
    return timestamp(days * DAY_NANOS + view.getBigInt64(0, true));
  };
}
