// What Parquet and Arrow files have in common, for whoever reads their rows.

import type { ColumnType } from "../data/column_type.ts";
import { quote } from "../platform/text.ts";
import type { ValueRules } from "./cell_values.ts";

export interface TableFile {
  location: string;
  size: number;
}

/** Why a file cannot be read, in words for the user. Any other error is taken for damage. */
export class BadTable extends Error {}

export function unreadableColumn(name: string, reason: string): BadTable {
  return new BadTable(`its column ${quote(name)} ${reason}. Pick the others with "columns"`);
}

/** Some rows of a file. It survives JSON. */
export interface TablePart {
  weight: number;
  rowsBefore: number;
  /** Positions, whose meaning is the format's own. */
  from: number;
  to: number;
}

/** Gives a column's value in a row of a batch. Call it once for each row, in order. */
export type CellReader = (row: number) => unknown;

/** It is valid until the next. */
export interface RowBatch {
  rows: number;
  cells: readonly CellReader[];
  /** How much of the part is done after it, from 0 to 1. */
  progress: number;
}

export interface Table<Part extends TablePart = TablePart> {
  readonly names: readonly string[];
  typeOf(place: number): ColumnType;
  /** Parts of about `bytes`, which together are the whole file. */
  cut(bytes: number): Part[] | Promise<Part[]>;
  /** The columns at `places`, of a part or else of the whole file. */
  batches(
    places: readonly number[],
    part: Part | undefined,
    rules: ValueRules & { note(message: string): void },
  ): AsyncIterable<RowBatch>;
}

/** Joins the readers of fields into one of objects. */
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
