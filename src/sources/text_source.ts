import { type Collection, fromSource } from "../engine/graph/collection.ts";
import type { ReadContext, Source } from "../engine/graph/source.ts";
import type { IndexRange } from "../engine/graph/sources.ts";
import type { Emit } from "../engine/steps/feed.ts";
import { compressionOf } from "../formats/compression/compression.ts";
import { BadRecord, BadText } from "../formats/text/bad_text.ts";
import { textBatches } from "../formats/text/text_batches.ts";
import {
  checkEncoding,
  noteGuessedEncoding,
  openText,
  type TextFile,
} from "../formats/text/text_file.ts";
import { ShardlineError } from "../platform/errors.ts";
import { checkOptionNames } from "../platform/options.ts";
import { displayPath, quoteAll } from "../platform/text.ts";
import { readHead } from "../storage/bytes.ts";
import { expectingFiles } from "../storage/read_ahead.ts";
import { fileAt, groupFiles, pieceBytesFor } from "./file_groups.ts";
import type { FileOptions, MaybeKeyed } from "./file_source.ts";
import {
  checkUnchanged,
  type FilePattern,
  type InputFile,
  listPatterns,
  toPatterns,
} from "./listing.ts";
import * as scan from "./text_scan.ts";

/** Options of `readLines`, `readJsonl` and `readCsv`. */
export interface TextOptions extends FileOptions {
  /** A label that `TextDecoder` knows. A byte-order mark overrules it. */
  encoding?: string;
}

/** Parses the records of one range of a file. Its methods throw `BadText`. */
export interface RecordParser<T> {
  /** The line that it has come to. */
  readonly line: number;
  /** The line on which the last record started. */
  readonly recordLine: number;
  /** Its own way from whole lines of UTF-8 to what `feed` is given. */
  readonly decode?: (lines: Uint8Array) => Iterable<string>;
  /** Gives it more text, which ends with a line. `next` must have returned `undefined`. */
  feed(text: string): void;
  /** The next record of the text so far. */
  next(): T | undefined;
  end?(): void;
}

export interface TextFormat<T> {
  readonly ownOptions?: readonly string[];
  separators(text: TextFile): scan.Separators;
  parser(
    text: TextFile,
    firstLine: number,
    context: ReadContext<InputFile>,
  ): RecordParser<T> | Promise<RecordParser<T>>;
}

/** Words a `BadText`, and lets any other error pass. */
export function blameLine(error: unknown, file: InputFile, line: number): unknown {
  if (!(error instanceof BadText)) return error;
  const place = `${displayPath(file.location)}:${error.line ?? line}`;
  return new ShardlineError(`Cannot read ${place}: ${error.message}`);
}

/** A source of the records in text files. Small files are bundled and large ones are cut. */
export function textSource<T, Keyed extends boolean>(
  name: string,
  pattern: FilePattern,
  options: TextOptions,
  format: TextFormat<T>,
): Collection<MaybeKeyed<T, Keyed>> {
  const patterns = toPatterns(name, pattern);
  checkOptionNames(name, options, ["encoding", "keyed", ...format.ownOptions ?? []]);
  const { encoding, keyed } = options;
  checkEncoding(name, encoding);

  async function readFile(
    file: InputFile,
    input: number,
    range: scan.FileRange["range"] | undefined,
    context: ReadContext<InputFile>,
    emit: Emit<unknown>,
  ): Promise<void> {
    const text = await openText(file, encoding);
    noteGuessedEncoding(text, context.note);
    const parser = await format.parser(text, range?.firstLine ?? 1, context);
    const chunks = text.chunks(range, context.progress);

    /** Returns early if the steps after it have to be waited for. */
    function emitRecords(): void | Promise<void> {
      while (true) {
        let record: T | undefined;
        try {
          record = parser.next();
        } catch (error) {
          if (!(error instanceof BadRecord)) throw error;
          const position = parser.recordLine;
          return context.reject(blameLine(error, file, position) as Error, { input, position });
        }
        if (record === undefined) return;
        const line = parser.recordLine;
        const busy = emit(keyed ? [`${file.name}:${line}`, record] : record, input, line);
        if (busy) return busy;
      }
    }

    try {
      const { newline } = format.separators(text);
      for await (const batch of textBatches(text, newline, chunks, context.note, parser.decode)) {
        for (const lines of batch) {
          parser.feed(lines);
          for (let busy; (busy = emitRecords());) await busy;
        }
      }
      parser.end?.();
    } catch (error) {
      throw blameLine(error, file, parser.line);
    }
    await checkUnchanged(file);
  }

  const source: Source<unknown, InputFile, IndexRange & Partial<scan.FileRange>, scan.Finding> = {
    identity: JSON.stringify([name, options]),
    description: quoteAll(patterns.map(String)),
    items: () => listPatterns(patterns),
    scanner: {
      async parts(files) {
        const pieceBytes = await pieceBytesFor(files);
        const parts: scan.ScanPart[] = [];
        let file = 0;
        for await (const { location, size } of files) {
          let count = Math.round(size / pieceBytes);
          // A compressed file cannot be cut, and to learn that in each part would expand a block.
          if (count > 1 && compressionOf(await readHead(location, 16), location)) count = 1;
          const bound = (i: number): number => i === count ? size : Math.floor(size / count * i);
          for (let i = 0; count > 1 && i < count; i++) {
            parts.push({ file, from: bound(i), to: bound(i + 1), weight: size / count });
          }
          file++;
        }
        return parts;
      },
      async scan(part: scan.ScanPart, files) {
        const text = await openText(await fileAt(files, part.file), encoding);
        if (text.plainFrom === undefined) return { ...part, lines: 0, readings: [] };
        const from = Math.max(part.from, text.plainFrom);
        return scan.scanText(text.file.location, { ...part, from }, format.separators(text));
      },
    },
    cut(files, findings) {
      const byFile = Map.groupBy(findings, (finding) => finding.file);
      return groupFiles(files, (index, { size }) => scan.cutText(byFile.get(index) ?? [], size));
    },
    async read({ start, end, range }, context, emit) {
      const own = await context.items.slice(start, end);
      await expectingFiles(own, async () => {
        for (const [i, file] of own.entries()) {
          const progress = (fraction: number): void =>
            context.progress((i + fraction) / (end - start));
          await readFile(file, start + i, range, { ...context, progress }, emit);
        }
      });
    },
    locate: async ({ input, position }, files) =>
      `${displayPath((await fileAt(files, input)).location)}:${position}`,
  };
  return fromSource(name, source as Source<MaybeKeyed<T, Keyed>>);
}
