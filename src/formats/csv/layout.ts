// Finds the delimiter and the header in the first rows of a CSV file.

import { isUtf8 } from "node:buffer";
import { plural, quote } from "../../platform/text.ts";
import { asBuffer } from "../byte_reader.ts";
import { matchColumns } from "../column_names.ts";
import { BadText } from "../text/bad_text.ts";
import { withLineNumber } from "../text/record_parser.ts";
import { textBatches } from "../text/text_batches.ts";
import { CR, HEAD_BYTES, LF, type TextFile } from "../text/text_file.ts";
import { dateIn } from "./cells/dates.ts";
import { numberIn } from "./cells/numbers.ts";
import type { CsvLayoutOptions } from "./options.ts";
import { CsvParser } from "./parser.ts";

const USUAL_DELIMITERS = [",", "\t", ";", "|"];
const [SAMPLE_ROWS, MOST_TITLE_ROWS] = [200, 20];

export interface CsvDialect {
  delimiter: number;
  newline: number;
  quoting: boolean;
}

export interface ParsedRow {
  cells: string[];
  /** The line on which it starts. */
  line: number;
}

export interface CsvLayout extends CsvDialect {
  /** The lines before the table. */
  skipLines: number;
  /** Whether a space follows each delimiter, and is no part of the cell. */
  spaced: boolean;
  /** The table's first rows, with its header. */
  sample: ParsedRow[];
  /** Notices about the settings that were guessed. Each is logged once for all files. */
  guesses: string[];
}

/** How well the sample parses as a table with one delimiter. */
interface Fit {
  delimiter: string;
  rows: ParsedRow[];
  /** The rows above the header. */
  titles: number;
  /** The share of rows that are as wide as the header, or 0 if that has one cell. */
  agreement: number;
}

const filledIn = (cells: readonly string[]): string[] => cells.filter((cell) => cell.trim() !== "");

export function isBlankRow(cells: readonly string[]): boolean {
  return cells.every((cell) => cell.trim() === "");
}

function isValue(cell: string): boolean {
  const text = cell.trim();
  const value = numberIn(text, ".") ?? numberIn(text, ",") ?? dateIn(text, "dmy") ??
    dateIn(text, "mdy");
  return value !== undefined && /\d/.test(value);
}

/** The rows that are not blank, up to the first that cannot be parsed. */
function sampleRows(text: string, dialect: CsvDialect, skipLines: number): ParsedRow[] {
  const parser = new CsvParser(1, dialect);
  const rows = [];
  parser.feed(text);
  try {
    for (let cells; rows.length < SAMPLE_ROWS && (cells = parser.next());) {
      const line = parser.recordLine;
      if (line > skipLines && !isBlankRow(cells)) rows.push({ cells, line });
    }
  } catch (error) {
    if (!(error instanceof BadText)) throw error;
  }
  return rows;
}

/**
 * Counts the title rows above the header. It is conservative, because skipping a row of data is
 * worse than failing on a title.
 */
function countTitles(rows: ParsedRow[], columns: readonly string[] | undefined): number {
  if (columns) {
    const named = rows.slice(0, MOST_TITLE_ROWS + 1)
      .findIndex(({ cells }) => !matchColumns(cells, columns).fault);
    return Math.max(0, named);
  }
  const widths = rows.map(({ cells }) => filledIn(cells).length);
  const width = widths.toSorted((a, b) => a - b)[widths.length >> 1] ?? 0;
  const followsGap = (i: number): boolean => i > 0 && rows[i]!.line > rows[i - 1]!.line + 1;
  const firstFull = rows.findIndex(({ cells }, i) =>
    widths[i]! >= width && !cells[0]!.startsWith("# ")
  );
  const titles = followsGap(firstFull)
    ? firstFull
    : rows.findIndex(({ cells }, i) =>
      (widths[i]! > width / 2 && !cells[0]!.startsWith("# ")) || cells[0]!.trim() === ""
    );
  if (titles < 1 || titles > MOST_TITLE_ROWS) return 0;
  const [title, header, ...body] = rows.slice(titles - 1) as [ParsedRow, ParsedRow, ...ParsedRow[]];
  const names = filledIn(header.cells);
  if (body.length === 0 || new Set(names).size < names.length || looksLikeData(header, body)) {
    return 0;
  }
  if (headsValues(header, body)) return titles;
  // Without this check, a single column of "Smith, John" would be taken for a title and a table.
  const standsApart = followsGap(titles) || /\S\s+\S|^#/.test(title.cells[0]!);
  return standsApart && !names.some((name) => name.startsWith(" ")) ? titles : 0;
}

/** Whether a text cell is above a column of mostly numbers or dates, which indicates a header. */
export function headsValues(header: ParsedRow, body: readonly ParsedRow[]): boolean {
  return header.cells.some((name, i) => {
    const below = filledIn(body.map(({ cells }) => cells[i] ?? ""));
    return name.trim() !== "" && !isValue(name) && 2 * below.filter(isValue).length > below.length;
  });
}

/**
 * Whether a row looks like data: it starts with a number or date, is mostly numbers or dates other
 * than years, or has a cell that recurs in its column.
 */
export function looksLikeData({ cells }: ParsedRow, body: readonly ParsedRow[]): boolean {
  const values = cells.filter((cell) => isValue(cell) && !/^(19|20)\d\d\b/.test(cell.trim()));
  return isValue(cells[0]!) || 2 * values.length >= filledIn(cells).length ||
    cells.some((name, i) =>
      name.trim() !== "" && !isValue(name) && body.some((row) => row.cells[i] === name)
    );
}

function fitOf(delimiter: string, rows: ParsedRow[], titles: number): Fit {
  const table = rows.slice(titles);
  const width = table[0]?.cells.length ?? 0;
  const agreeing = table.filter(({ cells }) =>
    cells.length >= width && isBlankRow(cells.slice(width))
  );
  return { delimiter, rows, titles, agreement: width > 1 ? agreeing.length / table.length : 0 };
}

function bestOf(fits: Fit[]): Fit {
  const widthOf = ({ rows, titles }: Fit): number => rows[titles]?.cells.length ?? 0;
  const [best] = fits.toSorted((a, b) =>
    b.agreement - a.agreement || a.titles - b.titles || widthOf(b) - widthOf(a)
  );
  if (best!.agreement > 0) return best!;
  // One column of numbers with decimal commas has no delimiter at all.
  const single = fits.find(({ delimiter }) => delimiter === ";");
  const numbers = single?.rows.slice(1).map(({ cells }) => cells.join(";").trim()) ?? [];
  const isDecimal = numbers.some((cell) => cell.includes(",")) &&
    numbers.every((cell) => numberIn(cell, ",") !== undefined);
  return isDecimal ? single! : fits[0]!;
}

export function layoutOf({ head, file }: TextFile, options: CsvLayoutOptions): CsvLayout {
  const { quoting = true, header = true, columns } = options;
  const raw = asBuffer(head).toString("latin1");
  const bare = quoting ? raw : raw.replaceAll('"', "'");
  const ending = /^[\r\n]*(?:[^"\r\n]+|"[^"]*"|")*(\r(?=[^\r\n]|$))?/.exec(bare)![1];
  const newline = ending || (bare.includes("\r") && !bare.includes("\n")) ? CR : LF;
  const whole = head.length < HEAD_BYTES - 3
    ? head
    : head.subarray(0, head.lastIndexOf(newline) + 1 || head.length);
  const text = new TextDecoder(isUtf8(whole) ? "utf-8" : "windows-1252").decode(whole);

  const declared = /^"?sep=([^"\r\n\P{ASCII}])"?[\r\n]/iu.exec(text)?.[1];
  const skipLines = options.skipLines ?? (declared === undefined ? 0 : 1);
  const known = options.delimiter ?? declared;
  const expected = /\.(tsv|tab)(\.\w+)?$/i.test(file.name) ? "\t" : ",";
  const fits = (known ? [known] : [...new Set([expected, ...USUAL_DELIMITERS])]).map(
    (delimiter) => {
      const rows = sampleRows(
        text,
        { delimiter: delimiter.charCodeAt(0), newline, quoting },
        skipLines,
      );
      const mayHaveTitle = header && options.skipLines === undefined;
      return fitOf(delimiter, rows, mayHaveTitle ? countTitles(rows, columns) : 0);
    },
  );
  const trusted = expected === "\t" && fits[0]!.agreement > 0;
  const { delimiter, rows, titles } = trusted ? fits[0]! : bestOf(fits);

  const guesses = [];
  if (!known && delimiter !== expected) {
    guesses.push(
      `Took ${quote(delimiter)} as the delimiter. Set delimiter (--delimiter) to override that.`,
    );
  }
  const above = titles > 0 ? rows[titles]!.line - 1 : skipLines;
  if (titles > 0) {
    guesses.push(
      `Skipped ${plural(above, "line")} above the header as a title. ` +
        "Set skipLines (--skip_lines) to override that.",
    );
  }
  const sample = rows.slice(titles);
  // Quoted cells are exempt: a quote opens a cell only if no space comes before it.
  const wasQuoted = (cell: string): boolean => cell.includes(delimiter) || /["\n]/.test(cell);
  const spaced = !known && sample.length > 1 && sample[0]!.cells[1]?.[0] === " " &&
    sample.every(({ cells }) =>
      cells.every((cell, i) => i === 0 || cell === "" || cell[0] === " " || wasQuoted(cell))
    );
  if (spaced) {
    guesses.push("Dropped the space after each delimiter. Set delimiter (--delimiter) to keep it.");
  }
  return {
    delimiter: delimiter.charCodeAt(0),
    newline,
    quoting,
    skipLines: above,
    spaced,
    sample,
    guesses,
  };
}

/** The table's first row, however long it is. */
export async function firstRow(text: TextFile, layout: CsvLayout): Promise<ParsedRow | undefined> {
  const parser = new CsvParser(1, layout);
  try {
    for await (const batch of textBatches(text, layout.newline)) {
      for (const lines of batch) {
        parser.feed(lines);
        for (let cells; (cells = parser.next());) {
          const line = parser.recordLine;
          if (line > layout.skipLines && !isBlankRow(cells)) return { cells, line };
        }
      }
    }
    parser.end();
  } catch (error) {
    throw withLineNumber(error, text.file, parser.line);
  }
}
