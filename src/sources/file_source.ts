import { type Collection, fromSource } from "../engine/graph/collection.ts";
import type { ItemList, Piece, Source } from "../engine/graph/source.ts";
import type { IndexRange } from "../engine/graph/sources.ts";
import { ShardlineError } from "../platform/errors.ts";
import { checkOptionNames } from "../platform/options.ts";
import { displayPath, formatCount, quoteAll } from "../platform/text.ts";
import type { InputFile } from "../storage/input_file.ts";
import { expectingFiles } from "../storage/read_ahead.ts";
import { fileAt, groupFiles, pieceBytesFor } from "./file_groups.ts";
import { checkUnchanged, type FilePattern, listPatterns, toPatterns } from "./listing.ts";

/** Options that every reader of files has. */
export interface FileOptions {
  /** Yields `[key, element]`, where the key is the file and a number, such as "a.csv:17". */
  keyed?: boolean;
}

/** `T`, or `[key, T]` if the options say `keyed: true`. */
export type MaybeKeyed<T, Keyed extends boolean> = Keyed extends true ? [string, T] : T;

/** Where a format sends what it reads. Elements are numbered from 1 within their file. */
export interface FileOutput<T> {
  /** A returned promise must be awaited before the next call. */
  emit(element: T, number: number): void | Promise<void>;
  /**
   * Reports one bad element in otherwise valid input. Throws unless `maxRejects` allows skipping
   * it.
   */
  reject(reason: string, number: number): Promise<void>;
  /** From 0 to 1. */
  progress(fraction: number): void;
  note(message: string): void;
}

/** How a format cuts a large file into parts. Scans run as tasks, before any part is read. */
export interface FileCutter<Part extends Piece, Scan extends Piece = Piece, Found = unknown> {
  /** The scans needed to cut a file into parts of about `bytes`. Empty if the file stays whole. */
  scansOf(file: InputFile, bytes: number): Scan[] | Promise<Scan[]>;
  /** Runs one scan. The result must be JSON-serialisable. */
  scan(file: InputFile, scan: Scan): Promise<Found>;
  /**
   * Computes the parts from the results of the file's scans, which are in order. If there are no
   * parts, the file stays whole.
   */
  partsOf(file: InputFile, findings: Found[]): Part[];
}

/** A cutter for a format that finds all the parts of a file in one pass, or from an index. */
export function inOneScan<Part extends Piece>(
  cut: (file: InputFile, bytes: number) => Promise<Part[]>,
): FileCutter<Part, Piece & { bytes: number }, Part[]> {
  return {
    scansOf: ({ size }, bytes) => size > 1.5 * bytes ? [{ bytes, weight: size }] : [],
    scan: (file, { bytes }) => cut(file, bytes),
    partsOf: (_, [parts = []]) => parts,
  };
}

/** Formats an element's location, as in "row 17 of a.parquet". `unit` is singular. */
export function numbered(unit: string): SourceFormat<unknown>["place"] {
  return (path, number) => `${unit} ${formatCount(number)} of ${path}`;
}

export interface SourceFormat<T, Part extends Piece = never> {
  readonly ownOptions?: readonly string[];
  /** How messages name the element with this number in the file at `path`. */
  place(path: string, number: number): string;
  /** If absent, a file is never divided between tasks. */
  readonly cutter?: FileCutter<Part>;
  /** Reads one part, or the whole file if there is no `part`. `all` lists the source's files. */
  read(
    file: InputFile,
    part: Part | undefined,
    output: FileOutput<T>,
    all: ItemList<InputFile>,
  ): Promise<void>;
}

/** A source of the numbered elements in files. Small files are grouped and large ones are cut. */
export function fileSource<T, Keyed extends boolean, Part extends Piece = never>(
  name: string,
  pattern: FilePattern,
  options: FileOptions,
  format: SourceFormat<T, Part>,
): Collection<MaybeKeyed<T, Keyed>> {
  const patterns = toPatterns(name, pattern);
  checkOptionNames(name, options, ["keyed", ...format.ownOptions ?? []]);
  const place = (file: InputFile, number: number): string =>
    format.place(displayPath(file.location), number);
  const { cutter } = format;

  type Scan = Piece & { file: number };
  type Finding = { file: number; found: unknown };
  const source: Source<unknown, InputFile, IndexRange & { part?: Part }, Finding> = {
    identity: JSON.stringify([name, options]),
    description: quoteAll(patterns.map(String)),
    items: () => listPatterns(patterns),
    scanner: cutter && {
      async parts(files) {
        const bytes = await pieceBytesFor(files);
        const scans: Scan[] = [];
        let index = 0;
        for await (const file of files) {
          for (const scan of await cutter.scansOf(file, bytes)) {
            scans.push({ ...scan, file: index });
          }
          index++;
        }
        return scans;
      },
      async scan(scan: Scan, files) {
        return { file: scan.file, found: await cutter.scan(await fileAt(files, scan.file), scan) };
      },
    },
    cut(files, findings) {
      const byFile = Map.groupBy(findings, ({ file }) => file);
      return groupFiles(files, (start, file) => {
        const found = byFile.get(start)?.map(({ found }) => found);
        const parts = found && cutter!.partsOf(file, found);
        if (!parts?.length) return undefined;
        return parts.map((part) => ({ start, end: start + 1, weight: part.weight, part }));
      });
    },
    async read({ start, end, part }, context, emit) {
      const own = await context.items.slice(start, end);
      await expectingFiles(own, async () => {
        for (const [i, file] of own.entries()) {
          const input = start + i;
          await format.read(file, part, {
            emit: options.keyed
              ? (element, number) => emit([`${file.name}:${number}`, element], input, number)
              : (element, number) => emit(element, input, number),
            reject: (reason, position) =>
              context.reject(
                new ShardlineError(`Cannot read ${place(file, position)}: ${reason}`),
                { input, position },
              ),
            progress: (fraction) => context.progress((i + fraction) / (end - start)),
            note: context.note,
          }, context.items);
          await checkUnchanged(file);
        }
      });
    },
    locate: async ({ input, position }, files) => place(await fileAt(files, input), position),
  };
  return fromSource(name, source as Source<MaybeKeyed<T, Keyed>>);
}
