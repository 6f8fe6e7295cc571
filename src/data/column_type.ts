/** The type of a table's cell that holds one value. */
export type CellType =
  | "bool"
  | "int8"
  | "int16"
  | "int32"
  | "int64"
  | "uint8"
  | "uint16"
  | "uint32"
  | "uint64"
  | "float32"
  | "float64"
  | "text"
  | "bytes"
  | "date"
  | "timestamp"
  | "decimal";

/** A column's type, whatever the file's format. Any value may also be null. */
export type ColumnType = CellType | { list: ColumnType } | { fields: ColumnTypes };

/** Names and types, in order. */
export type ColumnTypes = [name: string, type: ColumnType][];
