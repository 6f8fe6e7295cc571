import { objectMaker } from "../../platform/objects.ts";
import { plural, quote } from "../../platform/text.ts";
import { BadRecord } from "../text/bad_text.ts";
import type { RecordParser } from "../text/record_parser.ts";
import { type CsvDialect, isBlankRow } from "./layout.ts";
import { CsvParser } from "./parser.ts";
import { BadCell } from "./types.ts";

const MERGED_ROWS_NOTICE =
  "Took quotes to join several lines with tabs into one cell. If quotes are " +
  "ordinary text here, rows are being merged: set quoting to false (--no_quoting).";

type Row = Record<string, unknown>;

/** How the cells of one file become rows. */
export interface CsvColumns {
  /** Each kept column's name, and its index among the cells. */
  names: readonly string[];
  places: readonly number[];
  /** For the columns that have a type. Absent if none has. */
  readers?: readonly (((cell: string) => unknown) | undefined)[];
  /**
   * The number of cells that a row must have. Any cells beyond the first `widest` must be blank.
   */
  width: number;
  widest: number;
  /** Describes the row that set the width, for messages, such as "the header on line 1". */
  model: string;
  note(message: string): void;
  spaced?: boolean;
  /** Rows that start on this line or before it are not data. */
  lastHeaderLine: number;
}

export class RowParser implements RecordParser<Row> {
  readonly #cells: CsvParser;
  readonly #columns: CsvColumns;
  readonly #tabs: boolean;
  readonly #rowOf: (cells: readonly unknown[]) => Row;

  constructor(firstLine: number, dialect: CsvDialect, columns: CsvColumns) {
    this.#cells = new CsvParser(firstLine, dialect);
    this.#columns = columns;
    this.#tabs = dialect.delimiter === 0x09;
    const { names, places, readers } = columns;
    this.#rowOf = objectMaker(names, readers ? names.map((_, i) => i) : places);
  }

  get line(): number {
    return this.#cells.line;
  }

  get recordLine(): number {
    return this.#cells.recordLine;
  }

  feed(text: string): void {
    this.#cells.feed(text);
  }

  next(): Row | undefined {
    const { readers, width, widest, spaced, lastHeaderLine, model, note } = this.#columns;
    for (let cells; (cells = this.#cells.next());) {
      if (this.recordLine <= lastHeaderLine) continue;
      // Spreadsheets save an empty row as bare delimiters, and pad rows with empty cells.
      if (width > 1 && cells[0]!.trim() === "" && isBlankRow(cells)) {
        if (cells.length > 1) note("Skipped rows in which every cell is blank.");
        continue;
      }
      if (cells.length < width || (cells.length > widest && !isBlankRow(cells.slice(widest)))) {
        const found = plural(cells.length, "cell");
        throw new BadRecord(
          `the row has ${found}, but ${model} has ${width}. If the table starts on another line, ` +
            "set skipLines (--skip_lines). --max_rejects skips rows such as a footer",
          this.recordLine,
        );
      }
      if (
        this.#tabs && this.line > this.recordLine + 1 && cells.some((cell) => cell.includes("\t"))
      ) note(MERGED_ROWS_NOTICE);
      if (spaced) cells = cells.map((cell, i) => i > 0 && cell[0] === " " ? cell.slice(1) : cell);
      return this.#rowOf(readers ? this.#typed(cells, readers) : cells);
    }
  }

  /** The values of the kept columns. */
  #typed(cells: string[], readers: NonNullable<CsvColumns["readers"]>): unknown[] {
    const { names, places } = this.#columns;
    const values = new Array<unknown>(names.length);
    for (let i = 0; i < names.length; i++) {
      const cell = cells[places[i]!]!;
      const read = readers[i];
      try {
        values[i] = read ? read(cell) : cell;
      } catch (error) {
        if (!(error instanceof BadCell)) throw error;
        const reason = `${quote(cell)} in column ${quote(names[i]!)} ${error.message}`;
        throw new BadRecord(reason, this.recordLine);
      }
    }
    return values;
  }

  end(): void {
    this.#cells.end();
  }
}
