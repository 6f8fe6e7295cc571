// The interface that the Parquet and Arrow readers share.

import type { ColumnType } from "../data/column_type.ts";
import { quote } from "../platform/text.ts";
import type { ValueRules } from "./cell_values.ts";

export interface TableFile {
  location: string;
  size: number;
}

/** Why a file cannot be read, as a message for the user. Any other error is reported as damage. */
export class BadTable extends Error {}

export function unreadableColumn(name: string, reason: string): BadTable {
  return new BadTable(`its column ${quote(name)} ${reason}. Pick the others with "columns"`);
}

/** A range of a file's rows. It can be serialised as JSON. */
export interface TablePart {
  weight: number;
  rowsBefore: number;
  /** Start and end positions, whose meaning depends on the format. */
  from: number;
  to: number;
}

/** Gives a column's value in a row of a batch. Call it once for each row, in order. */
export type CellReader = (row: number) => unknown;

/** A batch of rows, valid until the next batch is read. */
export interface RowBatch {
  rows: number;
  cells: readonly CellReader[];
  /** How much of the part is done after it, from 0 to 1. */
  progress: number;
}

export interface Table<Part extends TablePart = TablePart> {
  readonly names: readonly string[];
  typeOf(place: number): ColumnType;
  /** Divides the whole file into parts of about `bytes` each. */
  cut(bytes: number): Part[] | Promise<Part[]>;
  /** Reads the columns with the indices `places`, from one part or from the whole file. */
  batches(
    places: readonly number[],
    part: Part | undefined,
    rules: ValueRules & { note(message: string): void },
  ): AsyncIterable<RowBatch>;
}

/** Combines the readers of fields into a reader of objects. */
export function objectReader(
  names: readonly string[],
  fields: readonly CellReader[],
): (row: number) => Record<string, unknown> {
  // Copying it gives every object one shape, and makes `__proto__` an own property.
  const blank: Record<string, unknown> = Object.fromEntries(names.map((name) => [name, null]));
  return (row) => {
    const object = { ...blank };
    for (let i = 0; i < names.length; i++) object[names[i]!] = fields[i]!(row);
    return object;
  };
}

/** An object can hold only one of two fields with the same name. */
export function checkFieldNames(column: string, names: readonly string[]): void {
  if (new Set(names).size === names.length) return;
  const twice = names.find((name, i) => names.indexOf(name) !== i)!;
  throw unreadableColumn(column, `has several fields named ${quote(twice)}`);
}
