import { Buffer } from "node:buffer";
import { CsvParser } from "./csv_parser.ts";
import { textBatches } from "./text_batches.ts";
import { CR, LF, type TextFile } from "./text_file.ts";
import { blameLine } from "./text_source.ts";

const USUAL_DELIMITERS = [",", "\t", ";", "|"];

export interface CsvDialect {
  delimiter: number;
  newline: number;
  quoting: boolean;
  /** Whether the first line is Excel's `sep=;`. */
  hasSepLine: boolean;
  /** Whether a delimiter other than the comma was chosen without being told. */
  guessed: boolean;
}

/** Reads the delimiter and the line end off a file's first line. */
export function dialectOf(
  { head, file }: TextFile,
  { delimiter: given, quoting = true }: { delimiter?: string; quoting?: boolean },
): CsvDialect {
  const raw = Buffer.from(head.buffer, head.byteOffset, head.length).toString("latin1");
  const text = quoting ? raw : raw.replaceAll('"', "'");
  const declared = /^sep=([^"\r\n\x80-\xff])[\r\n]/i.exec(text)?.[1];
  const [, row = "", ending] = /^[\r\n]*((?:[^"\r\n]+|"[^"]*"|")*)(\r(?=[^\r\n]|$))?/.exec(text)!;
  const bare = row.replace(/"[^"]*"/g, "");
  const named = /\.tsv(\.gz)?$/i.test(file.name) && (bare.includes("\t") || !bare.includes(","));
  const counts = USUAL_DELIMITERS.map((candidate) => bare.split(candidate).length);
  const known = given ?? declared ?? (named ? "\t" : undefined);
  const delimiter = known ?? USUAL_DELIMITERS[counts.indexOf(Math.max(...counts))]!;
  return {
    delimiter: delimiter.charCodeAt(0),
    newline: ending || (text.includes("\r") && !text.includes("\n")) ? CR : LF,
    quoting,
    hasSepLine: declared !== undefined,
    guessed: known === undefined && delimiter !== ",",
  };
}

export function isBlankRow(cells: readonly string[]): boolean {
  return cells.every((cell) => cell.trim() === "");
}

/** A file's first row that is not blank, with the line on which it starts. */
export async function firstRow(
  text: TextFile,
  dialect: CsvDialect,
): Promise<{ cells: string[]; line: number } | undefined> {
  const parser = new CsvParser(1, dialect);
  try {
    for await (const batch of textBatches(text.chunks(), dialect.newline)) {
      for (const lines of batch) {
        parser.feed(lines);
        for (let cells; (cells = parser.next());) {
          const line = parser.recordLine;
          if (!isBlankRow(cells) && !(dialect.hasSepLine && line === 1)) return { cells, line };
        }
      }
    }
    parser.end();
  } catch (error) {
    throw blameLine(error, text.file, parser.line);
  }
}
