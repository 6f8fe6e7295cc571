// RFC 4180. `wasm/src/scan.rs` must agree on one rule: a quote opens a cell only as the cell's
// first character, so `5" nail` is ordinary text.

import { formatBytes, quote } from "../../platform/text.ts";
import { BadText } from "../text/bad_text.ts";
import type { RecordParser } from "../text/record_parser.ts";
import { CR, MAX_LINE_BYTES } from "../text/text_file.ts";

const [QUOTE, SPACE] = [0x22, 0x20];
const NO_QUOTING = "If quotes are ordinary text in this file, set quoting to false (--no_quoting)";

/** Splits text into rows of cells. Empty lines are skipped. */
export class CsvParser implements RecordParser<string[]> {
  line: number;
  recordLine = 0;
  readonly #delimiter: number;
  readonly #newline: number;
  readonly #quoting: boolean;
  #text = "";
  #at = 0;
  /** Cached positions of the next quote and the next delimiter. They are stale if before `#at`. */
  #quoteAt = -1;
  #delimiterAt = -1;
  /** How many cells the last plain row had. */
  #width = 0;
  /** An unfinished row: its last cell has an opening quote that is not closed yet. */
  #open: { cells: string[]; cell: string; line: number } | undefined;

  constructor(
    firstLine: number,
    { delimiter, newline, quoting }: { delimiter: number; newline: number; quoting: boolean },
  ) {
    this.line = firstLine;
    this.#delimiter = delimiter;
    this.#newline = newline;
    this.#quoting = quoting;
  }

  feed(text: string): void {
    this.#text = text;
    this.#at = 0;
    this.#quoteAt = this.#quoting ? -1 : text.length;
    this.#delimiterAt = -1;
  }

  next(): string[] | undefined {
    if (!this.#open) this.recordLine = this.line;
    if (this.#at >= this.#text.length) return undefined;
    return (this.#open ? undefined : this.#plainRow()) ?? this.#anyRow();
  }

  #find(code: number, from: number): number {
    const found = this.#text.indexOf(String.fromCharCode(code), from);
    return found < 0 ? this.#text.length : found;
  }

  /** Fast path for a non-empty line without quotes. */
  #plainRow(): string[] | undefined {
    const text = this.#text;
    let at = this.#at;
    const lineEnd = this.#find(this.#newline, at);
    if (this.#quoteAt < at) this.#quoteAt = this.#find(QUOTE, at);
    if (this.#quoteAt < lineEnd || lineEnd - at < 2) return undefined;
    const cells = new Array<string>(this.#width);
    let count = 0;
    let end = this.#delimiterAt < at ? this.#find(this.#delimiter, at) : this.#delimiterAt;
    for (; end < lineEnd; end = this.#find(this.#delimiter, at = end + 1)) {
      cells[count++] = text.slice(at, end);
    }
    const hasCr = lineEnd > at && text.charCodeAt(lineEnd - 1) === CR;
    cells[count++] = text.slice(at, hasCr ? lineEnd - 1 : lineEnd);
    if (count !== this.#width) cells.length = this.#width = count;
    this.#delimiterAt = end;
    this.#at = lineEnd + 1;
    this.line++;
    return cells;
  }

  #anyRow(): string[] | undefined {
    const text = this.#text;
    const [delimiter, newline] = [this.#delimiter, this.#newline];
    const cells = this.#open?.cells ?? [];
    while (true) {
      const start = this.#at;
      let at = start;
      let code = at < text.length ? text.charCodeAt(at) : newline;
      if (this.#open || (code === QUOTE && this.#quoting)) {
        if (!this.#readQuoted(cells)) return undefined;
        at = this.#at;
        code = at < text.length ? text.charCodeAt(at) : newline;
      } else {
        while (code !== delimiter && code !== newline) {
          code = ++at < text.length ? text.charCodeAt(at) : newline;
        }
        const hasCr = code === newline && at > start && text.charCodeAt(at - 1) === CR;
        const end = hasCr ? at - 1 : at;
        if (code === newline && end === start && cells.length === 0) {
          this.recordLine = ++this.line;
          if ((this.#at = at + 1) >= text.length) return undefined;
          continue;
        }
        cells.push(text.slice(start, end));
      }
      this.#at = at + 1;
      if (code === newline) {
        this.line++;
        return cells;
      }
    }
  }

  /**
   * Reads a quoted cell, up to the separator after its closing quote. Returns false if the text
   * ends before that quote.
   */
  #readQuoted(cells: string[]): boolean {
    const text = this.#text;
    const line = this.#open?.line ?? this.line;
    let cell = this.#open?.cell ?? "";
    let start = this.#open ? this.#at : this.#at + 1;
    let at = start;
    for (;; at++) {
      if (at >= text.length) {
        cell += text.slice(start);
        if (cell.length > MAX_LINE_BYTES) {
          const limit = formatBytes(MAX_LINE_BYTES);
          throw new BadText(`a quote opens here and is not closed within ${limit}`, line);
        }
        this.#open = { cells, cell, line };
        this.#at = at;
        return false;
      }
      const code = text.charCodeAt(at);
      if (code === this.#newline) this.line++;
      if (code !== QUOTE) continue;
      cell += text.slice(start, at++);
      if (at >= text.length || text.charCodeAt(at) !== QUOTE) break;
      start = at;
    }
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === this.#delimiter || code === this.#newline) break;
      if (code === SPACE || code === CR) continue;
      const where = this.line === line ? "" : ` on line ${this.line}`;
      throw new BadText(
        `a quote opens here and closes${where} before ${quote(text.slice(at, at + 12))}, ` +
          `not at the end of a cell. Inside quotes, write a quote as "". ${NO_QUOTING}`,
        line,
      );
    }
    cells.push(cell);
    this.#open = undefined;
    this.#at = at;
    return true;
  }

  end(): void {
    if (this.#open) {
      throw new BadText(`a quote opens here and is never closed. ${NO_QUOTING}`, this.#open.line);
    }
  }
}
