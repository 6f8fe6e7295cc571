import { type Collection, fromSource } from "../engine/graph/collection.ts";
import type { ItemList, Piece, Source } from "../engine/graph/source.ts";
import type { IndexRange } from "../engine/graph/sources.ts";
import { ShardlineError } from "../platform/errors.ts";
import { checkOptionNames } from "../platform/options.ts";
import { displayPath, formatCount, quoteAll } from "../platform/text.ts";
import { expectingFiles } from "../storage/read_ahead.ts";
import { fileAt, groupFiles, pieceBytesFor } from "./file_groups.ts";
import {
  checkUnchanged,
  type FilePattern,
  type InputFile,
  listPatterns,
  toPatterns,
} from "./listing.ts";

/** Options that every reader of files has. */
export interface FileOptions {
  /** Yields `[key, element]`, where the key is the file and a number, such as "a.csv:17". */
  keyed?: boolean;
}

/** `T`, or `[key, T]` if the options say `keyed: true`. */
export type MaybeKeyed<T, Keyed extends boolean> = Keyed extends true ? [string, T] : T;

/** Where a format sends what it reads. Elements are numbered from 1 within their file. */
export interface FileOutput<T> {
  /** A returned promise must settle before the next call. */
  emit(element: T, number: number): void | Promise<void>;
  /** For one bad element among sound ones. It throws unless the user has chosen to skip such. */
  reject(reason: string, number: number): Promise<void>;
  /** From 0 to 1. */
  progress(fraction: number): void;
  note(message: string): void;
}

export interface SourceFormat<T, Part extends Piece = never> {
  /** What the file holds, in the singular, such as "row". */
  readonly unit: string;
  readonly ownOptions?: readonly string[];
  /** Cuts a large file into parts of about `bytes`. Without any, the file is one task. */
  cut?(file: InputFile, bytes: number): Promise<Part[]>;
  /** Reads a part, or else the whole file. `all` are the source's files. */
  read(
    file: InputFile,
    part: Part | undefined,
    output: FileOutput<T>,
    all: ItemList<InputFile>,
  ): Promise<void>;
}

export function cannotRead(file: InputFile, reason: string): ShardlineError {
  return new ShardlineError(`Cannot read ${displayPath(file.location)}: ${reason}`);
}

/** A source of the numbered elements in files. Small files are bundled and large ones are cut. */
export function fileSource<T, Keyed extends boolean, Part extends Piece = never>(
  name: string,
  pattern: FilePattern,
  options: FileOptions,
  format: SourceFormat<T, Part>,
): Collection<MaybeKeyed<T, Keyed>> {
  const patterns = toPatterns(name, pattern);
  checkOptionNames(name, options, ["keyed", ...format.ownOptions ?? []]);
  const place = (file: InputFile, number: number): string =>
    `${format.unit} ${formatCount(number)} of ${displayPath(file.location)}`;

  type Finding = { file: number; parts: Part[] };
  const source: Source<unknown, InputFile, IndexRange & { part?: Part }, Finding> = {
    identity: JSON.stringify([name, options]),
    description: quoteAll(patterns.map(String)),
    items: () => listPatterns(patterns),
    scanner: format.cut && {
      async parts(files) {
        const bytes = await pieceBytesFor(files);
        const large = [];
        let file = 0;
        for await (const { size } of files) {
          if (size > 1.5 * bytes) large.push({ file, bytes, weight: size });
          file++;
        }
        return large;
      },
      async scan({ file, bytes }: Piece & { file: number; bytes: number }, files) {
        return { file, parts: await format.cut!(await fileAt(files, file), bytes) };
      },
    },
    cut(files, findings) {
      const partsOf = new Map(findings.map(({ file, parts }) => [file, parts]));
      return groupFiles(files, (start) => {
        const parts = partsOf.get(start);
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
