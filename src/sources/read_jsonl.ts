import type { Collection } from "../engine/graph/collection.ts";
import { asBuffer } from "../formats/byte_reader.ts";
import { LongStringDecoder } from "../formats/json/long_strings.ts";
import { jsonFault, type JsonParser, parseJson } from "../formats/json/text.ts";
import { BadText } from "../formats/text/bad_text.ts";
import { type TextFile } from "../formats/text/text_file.ts";
import type { FilePattern } from "./listing.ts";
import { LineParser, newlineOf } from "./read_lines.ts";
import { type TextOptions, textSource } from "./text_source.ts";

/**
 * The values of JSON Lines files. Blank lines are skipped, and an integer beyond 2^53 becomes a
 * bigint. The values are not checked against `T`.
 */
export function readJsonl<T = Record<string, unknown>>(
  pattern: FilePattern,
  options: TextOptions & { keyed: true },
): Collection<[string, T]>;
export function readJsonl<T = Record<string, unknown>>(
  pattern: FilePattern,
  options?: TextOptions & { keyed?: false },
): Collection<T>;
export function readJsonl(pattern: FilePattern, options: TextOptions = {}): Collection<unknown> {
  return readJsonlWith(parseJson, pattern, options);
}

/** `readJsonl` with another parser, which must not give `undefined`. */
export function readJsonlWith(
  parse: JsonParser,
  pattern: FilePattern,
  options: TextOptions = {},
): Collection<unknown> {
  return textSource("readJsonl", pattern, options, {
    separators: (text) => ({ newline: newlineOf(text) }),
    parser(text, firstLine) {
      const newline = newlineOf(text);
      const decoder = new LongStringDecoder(newline, (line) => parseLine(parse, line, text));
      const parser = new LineParser(firstLine, newline, (line) => decoder.parse(line));
      return Object.assign(parser, { decode: (lines: Uint8Array) => decoder.decode(lines) });
    },
  });
}

function parseLine(parse: JsonParser, line: string, text: TextFile): unknown {
  try {
    return parse(line);
  } catch (error) {
    if (line.trim() === "") return undefined;
    // Files that were joined with `cat` keep their byte-order marks.
    if (line.startsWith("\ufeff")) return parseLine(parse, line.replace(/^\ufeff+/, ""), text);
    const isArray = error instanceof SyntaxError && opensArray(text);
    const hint = isArray ? ". The file looks like one JSON array, which readJson reads" : "";
    throw new BadText(jsonFault(error, "the line") + hint);
  }
}

/** Whether the first line starts an array that it does not finish. */
function opensArray({ head }: TextFile): boolean {
  const [first = "", next] = asBuffer(head).toString().trimStart().split(/[\r\n]/, 2);
  return next !== undefined && first.startsWith("[") && !first.trimEnd().endsWith("]");
}
