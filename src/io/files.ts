import { displayPath, quoteAll } from "../base/text.ts";
import { type Collection, fromSource } from "../dataflow/collection.ts";
import type { Source } from "../dataflow/source.ts";
import { emitStretch, type Stretch } from "../dataflow/sources.ts";
import { FileHandle, listedHandle } from "../store/file_handle.ts";
import { expectingFiles } from "../store/read_ahead.ts";
import { bundleFiles, fileAt } from "./bundles.ts";
import { type FilePattern, type InputFile, listPatterns, toPatterns } from "./listing.ts";

/**
 * A handle for each file that matches, sorted by path. Patterns know `*`, `**`, `?`, `[a-z]` and
 * `{a,b}`, and a folder stands for every file below it.
 */
export function files(pattern: FilePattern): Collection<FileHandle> {
  const patterns = toPatterns("files", pattern);
  const source: Source<FileHandle, InputFile, Stretch> = {
    identity: "files",
    description: quoteAll(patterns.map(String)),
    items: () => listPatterns(patterns),
    cheap: true,
    cut: (items, _, grain) => bundleFiles(items, undefined, grain),
    async read(piece, context, emit) {
      const own = await context.items.slice(piece.start, piece.end);
      const handleAt = (i: number): FileHandle => {
        const { location } = own[i - piece.start]!;
        return context.listedForJob ? listedHandle(location) : new FileHandle(location);
      };
      await expectingFiles(own, () => emitStretch(piece, context, emit, handleAt));
    },
    locate: async ({ position }, items) => displayPath((await fileAt(items, position)).location),
  };
  return fromSource("files", source);
}
