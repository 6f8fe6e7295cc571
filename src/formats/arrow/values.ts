// Reads plain values from Arrow's buffers. apache-arrow's own getters give proxies and views, round
// timestamps, and check no bounds.

import { type Data, DataType, DateUnit, type Field, Precision, Type } from "apache-arrow";
import * as cells from "../cell_values.ts";
import { type CellReader, objectReader } from "../table.ts";
import { isText, isUuid, nameOf } from "./column_types.ts";

export interface ValueContext {
  rules: cells.ValueRules;
  lookUp(dictionary: number, index: number): unknown;
}

/** The number of fractional digits, indexed by `TimeUnit`. */
const DIGITS: readonly cells.TimeDigits[] = [0, 3, 6, 9];
const [VIEW_BYTES, INLINE_BYTES] = [16, 12];

function check(fits: boolean): void {
  if (!fits) throw new Error("a value is outside its buffer");
}

/** The reader may be asked for any row, any number of times. `typeOfField` must accept `field`. */
export function valueReader(data: Data, field: Field, context: ValueContext): CellReader {
  if (data.typeId === Type.Null) return () => null;
  return orNull(data, presentReader(data, field, context));
}

function orNull({ nullBitmap: bits, length }: Data, read: CellReader): CellReader {
  // The loader drops the bitmap of a column without nulls.
  if (bits.length === 0) return read;
  check(8 * bits.length >= length);
  return (row) => bitAt(bits, row) ? read(row) : null;
}

const bitAt = (bits: Uint8Array, at: number): boolean => (bits[at >>> 3]! >> (at & 7) & 1) === 1;

function presentReader(data: Data, field: Field, context: ValueContext): CellReader {
  const { type, values, length } = data;
  const { rules } = context;
  if (DataType.isStruct(type)) return structReader(data, type.children.map(nameOf), context);
  if (data.children.length > 0) return listReader(data, context);
  if (DataType.isBool(type)) {
    check(8 * values.length >= length);
    return (row) => bitAt(values, row);
  }
  const bytesAt = bytesReader(data);
  if (bytesAt) {
    if (isText(type)) return (row) => cells.textValue(bytesAt(row), rules);
    if (isUuid(field)) return (row) => cells.uuidValue(bytesAt(row));
    if (!DataType.isDecimal(type)) return (row) => bytesAt(row).slice();
    const text = cells.decimalValues(type.scale);
    return (row) => text(cells.signedInteger(bytesAt(row).toReversed()));
  }
  check(values.length >= length);
  if (DataType.isDictionary(type)) return (row) => context.lookUp(type.id, Number(values[row]));
  if (DataType.isFloat(type) && type.precision === Precision.HALF) {
    return (row) => cells.float16Value(values[row]);
  }
  if (DataType.isDate(type)) {
    const perDay = type.unit === DateUnit.DAY ? 1n : BigInt(cells.DAY_MILLIS);
    return (row) =>
      BigInt(values[row]) % perDay === 0n
        ? cells.dateValue(Number(BigInt(values[row]) / perDay), rules)
        : rules.refuse("holds a date that is not a whole day. Cast the column to timestamps");
  }
  if (DataType.isTime(type)) {
    const digits = digitsOf(type.unit);
    return (row) => cells.timeValue(Number(values[row]), digits, rules);
  }
  if (DataType.isTimestamp(type)) {
    const timestamp = cells.timestampValues(digitsOf(type.unit), Boolean(type.timezone), rules);
    return (row) => timestamp(values[row]);
  }
  return (row) => values[row];
}

function digitsOf(unit: number): cells.TimeDigits {
  if (unit in DIGITS) return DIGITS[unit]!;
  throw new Error("a column has an unknown unit of time");
}

function structReader(data: Data, names: string[], context: ValueContext): CellReader {
  const fields = data.children.map((child, i) => {
    check(child.length >= data.length);
    return valueReader(child, data.type.children[i]!, context);
  });
  return objectReader(names, fields);
}

function listReader(data: Data, context: ValueContext): CellReader {
  const { type, valueOffsets: offsets, children } = data;
  const child = children[0]!;
  const item = DataType.isMap(type)
    ? structReader(child, ["key", "value"], context)
    : valueReader(child, type.children[0]!, context);
  const offsetAt = DataType.isFixedSizeList(type)
    ? (row: number): number => row * type.listSize
    : (row: number): number => Number(offsets[row]);
  return (row) => {
    const [start, end] = [offsetAt(row), offsetAt(row + 1)];
    check(start >= 0 && start <= end && end <= child.length);
    const items = [];
    for (let i = start; i < end; i++) items.push(item(i));
    return items;
  };
}

function cut(bytes: Uint8Array, start: number, end: number): Uint8Array {
  check(start >= 0 && start <= end && end <= bytes.length);
  return bytes.subarray(start, end);
}

/** Returns a reader of each value's bytes, as a view, or undefined if the type is not stored so. */
function bytesReader(data: Data): ((row: number) => Uint8Array) | undefined {
  const { type, values, valueOffsets: offsets, variadicBuffers } = data;
  const { buffer, byteOffset, byteLength } = values as ArrayBufferView;
  const bytes = new Uint8Array(buffer, byteOffset, byteLength);
  if (offsets) return (row) => cut(bytes, Number(offsets[row]), Number(offsets[row + 1]));
  if (DataType.isFixedSizeBinary(type) || DataType.isDecimal(type)) {
    const width = DataType.isDecimal(type) ? type.bitWidth / 8 : type.byteWidth;
    return (row) => cut(bytes, row * width, (row + 1) * width);
  }
  if (!DataType.isUtf8View(type) && !DataType.isBinaryView(type)) return undefined;
  const views = new DataView(buffer, byteOffset, byteLength);
  // A view is a length, and then the bytes, or else their first four, a buffer and an offset.
  return (row) => {
    const at = row * VIEW_BYTES;
    const length = views.getInt32(at, true);
    if (length <= INLINE_BYTES) return cut(bytes, at + 4, at + 4 + length);
    const [source, start] = [views.getInt32(at + 8, true), views.getInt32(at + 12, true)];
    check(source in variadicBuffers);
    return cut(variadicBuffers[source]!, start, start + length);
  };
}
