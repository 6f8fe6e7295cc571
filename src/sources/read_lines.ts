import type { Collection } from "../engine/graph/collection.ts";
import { BadRecord, BadText } from "../formats/text/bad_text.ts";
import type { RecordParser } from "../formats/text/record_parser.ts";
import { CR, LF, type TextFile } from "../formats/text/text_file.ts";
import type { MaybeKeyed } from "./file_source.ts";
import type { FilePattern } from "./listing.ts";
import { type TextOptions, textSource } from "./text_source.ts";

/** Lines end with LF or CRLF. CR alone ends them in a file whose head has no LF. */
export function newlineOf({ head }: TextFile): number {
  return !head.includes(LF) && head.subarray(0, -1).includes(CR) ? CR : LF;
}

/** Parses one record per line. `convert` skips a line by returning `undefined`. */
export class LineParser<T> implements RecordParser<T> {
  line: number;
  recordLine = 0;
  readonly #newline: string;
  readonly #convert: (line: string) => T | undefined;
  #text = "";
  #at = 0;

  constructor(firstLine: number, newline: number, convert: (line: string) => T | undefined) {
    this.line = firstLine;
    this.#newline = String.fromCharCode(newline);
    this.#convert = convert;
  }

  feed(text: string): void {
    this.#text = text;
    this.#at = 0;
  }

  next(): T | undefined {
    const text = this.#text;
    while (this.#at < text.length) {
      const start = this.#at;
      const found = text.indexOf(this.#newline, start);
      const end = found < 0 ? text.length : found;
      this.#at = end + 1;
      const hasCr = end > start && text.charCodeAt(end - 1) === CR;
      this.recordLine = this.line++;
      try {
        const record = this.#convert(text.slice(start, hasCr ? end - 1 : end));
        if (record !== undefined) return record;
      } catch (error) {
        throw error instanceof BadText ? new BadRecord(error.message) : error;
      }
    }
  }
}

/** The lines of text files, without their line ends. Empty lines are kept. */
export function readLines<const Keyed extends boolean = false>(
  pattern: FilePattern,
  options: TextOptions & { keyed?: Keyed } = {},
): Collection<MaybeKeyed<string, Keyed>> {
  return textSource("readLines", pattern, options, {
    separators: (text) => ({ newline: newlineOf(text) }),
    parser: (text, firstLine) => new LineParser(firstLine, newlineOf(text), (line) => line),
  });
}
