import type { ValueRules } from "../formats/cell_values.ts";
import { BadTable, type RowBatch, type Table, type TablePart } from "../formats/table.ts";
import { messageOf, ShardlineError } from "../platform/errors.ts";
import { printable, quote } from "../platform/text.ts";
import { cannotRead, type InputFile } from "../storage/input_file.ts";
import type { FileOutput } from "./file_source.ts";

export type Row = Record<string, unknown>;

/** The columns to read: their names in a row, and their indexes in the file. */
export interface ColumnSelection {
  names: readonly string[];
  places: readonly number[];
}

/** Adds the file's name to a decoding error. Do not pass it errors from later steps. */
export function withTableName(file: InputFile, error: unknown): ShardlineError {
  if (error instanceof ShardlineError) return error;
  if (error instanceof BadTable) return cannotRead(file, error.message);
  const detail = printable(messageOf(error));
  return cannotRead(file, `it is damaged (${detail}). Copy or write it again`);
}

async function* withTableErrors<T>(file: InputFile, items: AsyncIterable<T>): AsyncGenerator<T> {
  try {
    yield* items;
  } catch (error) {
    throw withTableName(file, error);
  }
}

/**
 * Emits the rows of one part, or of the whole file. Each row is built just before it is emitted.
 */
export async function emitRows(
  { file, table, part }: { file: InputFile; table: Table; part: TablePart | undefined },
  { names, places }: ColumnSelection,
  timestamps: ValueRules["timestamps"],
  output: FileOutput<Row>,
): Promise<void> {
  // A template for rows. Copying it gives every row the same object shape, and makes a column named
  // `__proto__` an own property.
  const blank: Row = Object.fromEntries(names.map((name) => [name, null]));
  let column = 0;
  let fault: string | undefined;
  const refuse = (reason: string): null => {
    fault ??= `its column ${quote(names[column]!)} ${reason}`;
    return null;
  };

  function rowAt({ cells }: RowBatch, index: number): Row {
    const row = { ...blank };
    fault = undefined;
    try {
      for (column = 0; column < cells.length; column++) row[names[column]!] = cells[column]!(index);
    } catch (error) {
      throw withTableName(file, error);
    }
    return row;
  }

  let number = part?.rowsBefore ?? 0;
  const batches = table.batches(places, part, { timestamps, refuse, note: output.note });
  for await (const batch of withTableErrors(file, batches)) {
    for (let index = 0; index < batch.rows; index++) {
      const row = rowAt(batch, index);
      const busy = fault ? output.reject(fault, ++number) : output.emit(row, ++number);
      if (busy) await busy;
    }
    output.progress(batch.progress);
  }
}
