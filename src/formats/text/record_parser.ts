import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import type { InputFile } from "../../storage/input_file.ts";
import { BadText } from "./bad_text.ts";

/** Parses the records of one range of a file. Its methods throw `BadText`. */
export interface RecordParser<T> {
  /** The current line. */
  readonly line: number;
  /** The line on which the last record started. */
  readonly recordLine: number;
  /** A custom decoder from whole lines of UTF-8 to the strings that are passed to `feed`. */
  readonly decode?: (lines: Uint8Array) => Iterable<string>;
  /** Supplies more text, which must end at a line end. `next` must have returned `undefined`. */
  feed(text: string): void;
  /** The next record of the text so far. */
  next(): T | undefined;
  end?(): void;
}

/** Adds the file and line to a `BadText`. Any other error is returned unchanged. */
export function withLineNumber(error: unknown, file: InputFile, line: number): unknown {
  if (!(error instanceof BadText)) return error;
  const place = `${displayPath(file.location)}:${error.line ?? line}`;
  return new ShardlineError(`Cannot read ${place}: ${error.message}`);
}
