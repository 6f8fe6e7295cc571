import type { ColumnTypes } from "../data/column_type.ts";
import type { Collection } from "../engine/graph/collection.ts";
import type { InputFile } from "../storage/input_file.ts";
import type { FilePattern } from "./listing.ts";
import type { Row } from "./table_rows.ts";
import { type LoadFormat, tableColumns, type TableOptions, tableSource } from "./table_source.ts";

const load: LoadFormat = async () => (await import("../formats/parquet/table.ts")).openParquet;

/**
 * The rows of Parquet files, as plain objects. 64-bit integers are bigints, decimals are exact
 * strings, and maps are arrays of `{ key, value }`. All files must have the same columns, in any
 * order, unless `columns` picks some.
 *
 * The rows are not checked against `T`.
 */
export function readParquet<T = Row>(
  pattern: FilePattern,
  options: TableOptions & { keyed: true },
): Collection<[string, T]>;
export function readParquet<T = Row>(
  pattern: FilePattern,
  options?: TableOptions & { keyed?: false },
): Collection<T>;
export function readParquet<T = Row>(
  pattern: FilePattern,
  options?: TableOptions,
): Collection<T | [string, T]>;
export function readParquet(pattern: FilePattern, options: TableOptions = {}): Collection<unknown> {
  return tableSource("readParquet", pattern, options, load);
}

/** The names and types of a file's columns, or of those that `columns` picks. */
export function parquetColumns(file: InputFile, columns?: readonly string[]): Promise<ColumnTypes> {
  return tableColumns(load, file, columns);
}
