import { ShardlineError } from "../base/errors.ts";
import { describeValue, displayPath, plural, quote, quoteAll } from "../base/text.ts";
import type { Collection } from "../dataflow/collection.ts";
import type { ItemList } from "../dataflow/source.ts";
import { type CsvDialect, dialectOf, firstRow, isBlankRow } from "./csv_layout.ts";
import { CsvParser } from "./csv_parser.ts";
import type { FilePattern, InputFile } from "./listing.ts";
import { BadText, openText } from "./text_file.ts";
import {
  blameLine,
  type MaybeKeyed,
  type RecordParser,
  type TextOptions,
  textSource,
} from "./text_source.ts";

/** Options of `readCsv`. */
export interface CsvOptions<Column extends string = string> extends TextOptions {
  /** The columns to keep, which every file must have. They give rows their type. */
  columns?: readonly Column[];
  /** `false` if the files have no header row. `columns` then names the cells in order. */
  header?: boolean;
  /** One ASCII character. By default, whichever of `,` tab `;` `|` the first line has most. */
  delimiter?: string;
  /** `false` if quotes are ordinary text, as in most tab-separated files. */
  quoting?: boolean;
}

type Row = Record<string, string>;

/** How the cells of one file become rows. */
interface Columns {
  /** Each kept column's name, and its place among the cells. */
  names: readonly string[];
  places: readonly number[];
  /** The cells that a row must have, and how many of its cells may hold something. */
  width: number;
  widest: number;
  /** Rows that start on this line or before it are not data. */
  lastHeaderLine: number;
}

class RowParser implements RecordParser<Row> {
  readonly #cells: CsvParser;
  readonly #columns: Columns;
  /** Copying it gives every row one shape, and makes a column named `__proto__` an own property. */
  readonly #blank: Row;

  constructor(firstLine: number, dialect: CsvDialect, columns: Columns) {
    this.#cells = new CsvParser(firstLine, dialect);
    this.#columns = columns;
    this.#blank = Object.fromEntries(columns.names.map((name) => [name, ""]));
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
    const { names, places, width, widest, lastHeaderLine } = this.#columns;
    for (let cells; (cells = this.#cells.next());) {
      if (this.recordLine <= lastHeaderLine) continue;
      // Spreadsheets save an empty row as bare delimiters, and pad rows with empty cells.
      if (width > 1 && cells[0]!.trim() === "" && isBlankRow(cells)) continue;
      if (cells.length < width || (cells.length > widest && !isBlankRow(cells.slice(widest)))) {
        const found = plural(cells.length, "cell");
        throw new BadText(`the row has ${found}, but ${width} were expected`, this.recordLine);
      }
      const row = { ...this.#blank };
      for (let i = 0; i < names.length; i++) row[names[i]!] = cells[places[i]!]!;
      return row;
    }
  }

  end(): void {
    this.#cells.end();
  }
}

/**
 * The rows of CSV files, as objects by column name. Every cell stays a string. All files must have
 * the same columns, in any order, unless `columns` picks some.
 */
export function readCsv<const Column extends string = string, const Keyed extends boolean = false>(
  pattern: FilePattern,
  options: CsvOptions<Column> & { keyed?: Keyed } = {},
): Collection<MaybeKeyed<Record<Column, string>, Keyed>> {
  const { columns, header = true, delimiter, encoding } = options;
  if (delimiter !== undefined && !/^(?!["\r\n])\p{ASCII}$/u.test(delimiter)) {
    throw new ShardlineError(
      `readCsv needs one ASCII character as delimiter, not ${quote(delimiter)}`,
    );
  }
  if (columns !== undefined && !Array.isArray(columns)) {
    throw new ShardlineError(
      `readCsv needs an array as columns, but got ${describeValue(columns)}`,
    );
  }
  if (!header && !columns) throw new ShardlineError("readCsv needs columns if header is false");

  /** The first file that has a header, against which the others are compared. */
  const references = new WeakMap<object, { file: InputFile; names: string[] }>();
  async function referenceIn(
    files: ItemList<InputFile>,
  ): Promise<{ file: InputFile; names: string[] }> {
    if (references.has(files)) return references.get(files)!;
    for await (const file of files) {
      const text = await openText(file, encoding);
      const row = await firstRow(text, dialectOf(text, options));
      if (!row) continue;
      references.set(files, { file, names: columnNames(row.cells) });
      break;
    }
    return references.get(files)!;
  }

  return textSource<Row, boolean>("readCsv", pattern, options, {
    ownOptions: ["columns", "header", "delimiter", "quoting"],
    separators(text) {
      const { newline, delimiter, quoting } = dialectOf(text, options);
      // Without quoting, rows are cut like lines.
      return quoting ? { newline, delimiter } : { newline };
    },
    async parser(text, firstLine, { items, note }) {
      const dialect = dialectOf(text, options);
      if (dialect.guessed) {
        const shown = quote(String.fromCharCode(dialect.delimiter));
        note(`readCsv took ${shown} as the delimiter. Its option "delimiter" settles that.`);
      }
      const row = header ? await firstRow(text, dialect) : undefined;
      const found: readonly string[] = row ? columnNames(row.cells) : columns ?? [];
      const names = columns ?? found;
      // A file with no header where one is due holds only blank rows.
      const lastHeaderLine = header ? row?.line ?? Infinity : Number(dialect.hasSepLine);
      const reference = row && !columns ? await referenceIn(items) : undefined;
      const fault = faultIn(found, names) ?? (reference && mismatchWith(reference, found));
      if (fault) throw blameLine(new BadText(fault), text.file, row?.line ?? 1);
      const places = names.map((name) => found.indexOf(name));
      return new RowParser(firstLine, dialect, {
        names,
        places,
        width: found.length,
        // Data under a column without a name is dropped only if the user picked the columns.
        widest: columns && row ? row.cells.length : found.length,
        lastHeaderLine,
      });
    },
  }) as Collection<MaybeKeyed<Record<Column, string>, Keyed>>;
}

function columnNames(cells: readonly string[]): string[] {
  const names = cells.map((cell) => cell.trim());
  return names.slice(0, names.findLastIndex(Boolean) + 1);
}

function faultIn(found: readonly string[], wanted: readonly string[]): string | undefined {
  const missing = wanted.filter((name) => !found.includes(name));
  if (missing.length > 0) return `it has no column ${quoteAll(missing)}, only ${quoteAll(found)}`;
  const twice = wanted.find((name) => found.indexOf(name) !== found.lastIndexOf(name));
  if (twice === undefined) return undefined;
  return `several columns are named ${quote(twice)}. Rename them, or pick others with "columns"`;
}

function mismatchWith(
  reference: { file: InputFile; names: readonly string[] },
  found: readonly string[],
): string | undefined {
  const missing = reference.names.filter((name) => !found.includes(name));
  const extra = found.filter((name) => !reference.names.includes(name));
  if (missing.length + extra.length === 0) return undefined;
  const differences = [
    ...missing.length > 0 ? [`lacks ${quoteAll(missing)}`] : [],
    ...extra.length > 0 ? [`adds ${quoteAll(extra)}`] : [],
  ];
  return `its columns differ from those of ${displayPath(reference.file.location)}: ` +
    `it ${differences.join(" and ")}`;
}
