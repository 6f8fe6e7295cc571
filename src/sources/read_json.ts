import { type Buffer, isUtf8 } from "node:buffer";
import type { Collection } from "../engine/graph/collection.ts";
import { asBuffer } from "../formats/byte_reader.ts";
import { JsonArraySplitter, NotAnArray } from "../formats/json/array.ts";
import { jsonFault, type JsonParser, parseJson } from "../formats/json/text.ts";
import { BadText } from "../formats/text/bad_text.ts";
import { decodeWestern } from "../formats/text/code_page.ts";
import {
  checkEncoding,
  noteGuessedEncoding,
  openText,
  type TextFile,
} from "../formats/text/text_file.ts";
import { ShardlineError } from "../platform/errors.ts";
import { displayPath, formatCount, quote } from "../platform/text.ts";
import { cannotRead } from "../storage/input_file.ts";
import { type FileOutput, fileSource, numbered } from "./file_source.ts";
import type { FilePattern } from "./listing.ts";
import type { TextOptions } from "./text_source.ts";

/**
 * The items of files that each hold one JSON array, of any size. An integer beyond 2^53 becomes a
 * bigint. The items are not checked against `T`.
 */
export function readJson<T = Record<string, unknown>>(
  pattern: FilePattern,
  options: TextOptions & { keyed: true },
): Collection<[string, T]>;
export function readJson<T = Record<string, unknown>>(
  pattern: FilePattern,
  options?: TextOptions & { keyed?: false },
): Collection<T>;
export function readJson(pattern: FilePattern, options: TextOptions = {}): Collection<unknown> {
  return readJsonWith(parseJson, pattern, options);
}

/** `readJson` with another parser for the items. */
export function readJsonWith(
  parse: JsonParser,
  pattern: FilePattern,
  options: TextOptions = {},
): Collection<unknown> {
  const collection = fileSource<unknown, boolean>("readJson", pattern, options, {
    place: numbered("item"),
    ownOptions: ["encoding"],
    read: async (file, _, output) =>
      readItems(await openText(file, options.encoding), parse, output),
  });
  checkEncoding("readJson", options.encoding);
  return collection;
}

async function readItems(
  text: TextFile,
  parse: JsonParser,
  output: FileOutput<unknown>,
): Promise<void> {
  const items = new JsonArraySplitter();
  noteGuessedEncoding(text, output.note);

  /**
   * Emits the items parsed so far. On backpressure it returns a promise, and must be called again.
   */
  function emitItems(): void | Promise<void> {
    for (let item; (item = items.next());) {
      let value: unknown;
      try {
        value = parse(decode(item, text, output));
      } catch (error) {
        return output.reject(`on line ${items.itemLine}, ${jsonFault(error, "it")}`, items.number);
      }
      const busy = output.emit(value, items.number);
      if (busy) return busy;
    }
  }

  try {
    for await (const chunk of text.chunks(undefined, output.progress)) {
      items.feed(chunk);
      for (let busy; (busy = emitItems());) await busy;
    }
    items.end();
  } catch (error) {
    if (error instanceof NotAnArray) throw cannotRead(text.file, describeOther(text));
    if (!(error instanceof BadText)) throw error;
    if (items.place !== "item") {
      const after = items.number > 0 ? `, after item ${formatCount(items.number)}` : "";
      throw cannotRead(text.file, `on line ${items.line}${after}, ${error.message}`);
    }
    throw new ShardlineError(
      `Cannot read item ${formatCount(items.number)} of ${displayPath(text.file.location)}: ` +
        `from line ${items.itemLine} on, ${error.message}`,
    );
  }
}

function decode(item: Buffer, text: TextFile, { note }: FileOutput<unknown>): string {
  if (item.length === 0) throw new BadText("a comma has no value on one side");
  const decoded = item.toString();
  return !decoded.includes("\ufffd") || isUtf8(item) ? decoded : decodeWestern(item, text, note);
}

/** Describes what a file contains instead of an array, for the error message. */
function describeOther({ head }: TextFile): string {
  const start = asBuffer(head).toString().trim();
  if (start === "") return "it is empty, but a JSON array was expected";
  const [first = "", next] = start.split(/\s*\n\s*/, 2);
  if (!start.startsWith("{")) {
    return `it starts with ${quote(first.slice(0, 20))}, but a JSON array was expected`;
  }
  if (first.endsWith("}") && next?.startsWith("{")) {
    return "it holds JSON Lines, not one JSON array. Use readJsonl";
  }
  return "it holds a JSON object, not an array. If each line is a whole object, use readJsonl. " +
    "Otherwise parse it whole, as in " +
    "files(…).flatMap(async (f) => JSON.parse(await f.text()).items)";
}
