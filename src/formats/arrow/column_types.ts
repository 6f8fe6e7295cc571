import { DataType, type Field, Precision } from "apache-arrow";
import type { CellType, ColumnType, ColumnTypes } from "../../data/column_type.ts";
import { checkFieldNames, unreadableColumn } from "../table.ts";

/** A name is optional in a schema. */
export const nameOf = (field: Field): string => field.name ?? "";

export function isText(type: DataType): boolean {
  return DataType.isUtf8(type) || DataType.isLargeUtf8(type) || DataType.isUtf8View(type);
}

export function isUuid({ type, metadata }: Field): boolean {
  return DataType.isFixedSizeBinary(type) && type.byteWidth === 16 &&
    metadata.get("ARROW:extension:name") === "arrow.uuid";
}

/** Throws for a type that cannot be read as plain values. `column` is for the error message. */
export function typeOfField(field: Field, column = nameOf(field)): ColumnType {
  const type: DataType = DataType.isDictionary(field.type) ? field.type.dictionary : field.type;
  const fieldsOf = ({ children }: DataType, names = children.map(nameOf)): ColumnTypes => {
    checkFieldNames(column, names);
    return names.map((name, i) => [name, typeOfField(children[i]!, column)]);
  };
  if (DataType.isStruct(type)) return { fields: fieldsOf(type) };
  if (DataType.isMap(type)) {
    return { list: { fields: fieldsOf(type.children[0]!.type, ["key", "value"]) } };
  }
  if (DataType.isList(type) || DataType.isLargeList(type) || DataType.isFixedSizeList(type)) {
    return { list: typeOfField(type.children[0]!, column) };
  }
  const cell = isUuid(field) ? "text" : cellTypeOf(type);
  if (cell) return cell;
  throw unreadableColumn(column, `has the type ${type}, which cannot be read`);
}

function cellTypeOf(type: DataType): CellType | undefined {
  if (DataType.isBool(type)) return "bool";
  if (DataType.isInt(type)) return `${type.isSigned ? "" : "u"}int${type.bitWidth}`;
  if (DataType.isDuration(type)) return "int64";
  if (DataType.isFloat(type)) return type.precision === Precision.DOUBLE ? "float64" : "float32";
  if (DataType.isDecimal(type)) return "decimal";
  if (DataType.isDate(type)) return "date";
  if (DataType.isTimestamp(type)) return "timestamp";
  if (isText(type) || DataType.isTime(type) || DataType.isNull(type)) return "text";
  const { isBinary, isLargeBinary, isBinaryView, isFixedSizeBinary } = DataType;
  const kinds = [isBinary, isLargeBinary, isBinaryView, isFixedSizeBinary];
  return kinds.some((is) => is(type)) ? "bytes" : undefined;
}
