import type { ColumnTypes } from "../data/column_type.ts";
import type { Collection } from "../engine/graph/collection.ts";
import type { InputFile } from "../storage/input_file.ts";
import type { FilePattern } from "./listing.ts";
import type { Row } from "./table_rows.ts";
import { type LoadFormat, tableColumns, type TableOptions, tableSource } from "./table_source.ts";

const load: LoadFormat = async () => (await import("../formats/arrow/table.ts")).openArrow;

/**
 * The rows of Arrow IPC files (Feather 2) and streams, with the values that `readParquet` gives.
 *
 * The rows are not checked against `T`.
 */
export function readArrow<T = Row>(
  pattern: FilePattern,
  options: TableOptions & { keyed: true },
): Collection<[string, T]>;
export function readArrow<T = Row>(
  pattern: FilePattern,
  options?: TableOptions & { keyed?: false },
): Collection<T>;
export function readArrow<T = Row>(
  pattern: FilePattern,
  options?: TableOptions,
): Collection<T | [string, T]>;
export function readArrow(pattern: FilePattern, options: TableOptions = {}): Collection<unknown> {
  return tableSource("readArrow", pattern, options, load);
}

/** The names and types of a file's columns, or of those that `columns` picks. */
export function arrowColumns(file: InputFile, columns?: readonly string[]): Promise<ColumnTypes> {
  return tableColumns(load, file, columns);
}
