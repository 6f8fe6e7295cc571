import type { Collection } from "../engine/graph/collection.ts";
import type { ReadContext } from "../engine/graph/source.ts";
import { compressionOf } from "../formats/compression/compression.ts";
import { BadRecord } from "../formats/text/bad_text.ts";
import { type RecordParser, withLineNumber } from "../formats/text/record_parser.ts";
import { textBatches } from "../formats/text/text_batches.ts";
import {
  checkEncoding,
  noteGuessedEncoding,
  openText,
  type TextFile,
} from "../formats/text/text_file.ts";
import { readHead } from "../storage/bytes.ts";
import type { InputFile } from "../storage/input_file.ts";
import {
  type FileCutter,
  type FileOptions,
  type FileOutput,
  fileSource,
  type MaybeKeyed,
} from "./file_source.ts";
import type { FilePattern } from "./listing.ts";
import * as scan from "./text_scan.ts";

/** Options of `readLines`, `readJsonl` and `readCsv`. */
export interface TextOptions extends FileOptions {
  /** A label that `TextDecoder` knows. A byte-order mark overrides it. */
  encoding?: string;
}

export type TextContext = Pick<ReadContext<InputFile>, "items" | "note">;

export interface TextFormat<T> {
  readonly ownOptions?: readonly string[];
  separators(text: TextFile): scan.Separators;
  parser(
    text: TextFile,
    firstLine: number,
    context: TextContext,
  ): RecordParser<T> | Promise<RecordParser<T>>;
}

/** A source of the records in text files, numbered by the line on which each starts. */
export function textSource<T, Keyed extends boolean>(
  name: string,
  pattern: FilePattern,
  options: TextOptions,
  format: TextFormat<T>,
): Collection<MaybeKeyed<T, Keyed>> {
  const records = fileSource<T, Keyed, scan.TextRange>(name, pattern, options, {
    ownOptions: ["encoding", ...format.ownOptions ?? []],
    place: (path, line) => `${path}:${line}`,
    cutter: textCutter(format, options),
    async read(file, range, output, all) {
      const text = await openText(file, options.encoding);
      noteGuessedEncoding(text, output.note);
      const context = { items: all, note: output.note };
      const parser = await format.parser(text, range?.firstLine ?? 1, context);
      const chunks = text.chunks(range, output.progress);
      try {
        const { newline } = format.separators(text);
        for await (const batch of textBatches(text, newline, chunks, output.note, parser.decode)) {
          for (const lines of batch) {
            parser.feed(lines);
            for (let busy; (busy = emitRecords(parser, output));) await busy;
          }
        }
        parser.end?.();
      } catch (error) {
        throw withLineNumber(error, file, parser.line);
      }
    },
  });
  checkEncoding(name, options.encoding);
  return records;
}

/**
 * Emits the records parsed so far. On backpressure it returns a promise, and must be called again.
 */
function emitRecords<T>(parser: RecordParser<T>, output: FileOutput<T>): void | Promise<void> {
  while (true) {
    let record: T | undefined;
    try {
      record = parser.next();
    } catch (error) {
      if (!(error instanceof BadRecord)) throw error;
      return output.reject(error.message, parser.recordLine);
    }
    if (record === undefined) return;
    const busy = output.emit(record, parser.recordLine);
    if (busy) return busy;
  }
}

function textCutter(
  format: TextFormat<unknown>,
  options: TextOptions,
): FileCutter<scan.TextRange, scan.ScanPart, scan.Finding> {
  return {
    async scansOf({ location, size }, bytes) {
      const count = Math.round(size / bytes);
      // A compressed file cannot be cut. Check that here, because each scan would decompress a
      // block to find it out.
      if (count <= 1 || compressionOf(await readHead(location, 16), location)) return [];
      const bound = (i: number): number => i === count ? size : Math.floor(size / count * i);
      return Array.from(
        { length: count },
        (_, i) => ({ from: bound(i), to: bound(i + 1), weight: size / count }),
      );
    },
    async scan(file, part) {
      const text = await openText(file, options.encoding);
      if (text.plainFrom === undefined) return { from: part.from, lines: 0, readings: [] };
      const from = Math.max(part.from, text.plainFrom);
      return scan.scanText(file.location, { ...part, from }, format.separators(text));
    },
    partsOf: ({ size }, findings) => scan.cutText(findings, size),
  };
}
