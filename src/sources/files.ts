import { type Collection, fromSource } from "../engine/graph/collection.ts";
import type { Source } from "../engine/graph/source.ts";
import { emitRange, type IndexRange } from "../engine/graph/sources.ts";
import { displayPath, quoteAll } from "../platform/text.ts";
import { FileHandle, listedHandle } from "../storage/file_handle.ts";
import type { InputFile } from "../storage/input_file.ts";
import { expectingFiles } from "../storage/read_ahead.ts";
import { fileAt, groupFiles } from "./file_groups.ts";
import { type FilePattern, listPatterns, toPatterns } from "./listing.ts";

/**
 * A handle for each file that matches, sorted by path. Patterns support `*`, `**`, `?`, `[a-z]` and
 * `{a,b}`, and a folder stands for every file below it.
 */
export function files(pattern: FilePattern): Collection<FileHandle> {
  const patterns = toPatterns("files", pattern);
  const source: Source<FileHandle, InputFile, IndexRange> = {
    identity: "files",
    description: quoteAll(patterns.map(String)),
    items: () => listPatterns(patterns),
    cheap: true,
    cut: (items, _, grain) => groupFiles(items, undefined, grain),
    async read(piece, context, emit) {
      const own = await context.items.slice(piece.start, piece.end);
      const handleAt = (i: number): FileHandle => {
        const { location } = own[i - piece.start]!;
        return context.listedForJob ? listedHandle(location) : new FileHandle(location);
      };
      await expectingFiles(own, () => emitRange(piece, context, emit, handleAt));
    },
    locate: async ({ position }, items) => displayPath((await fileAt(items, position)).location),
  };
  return fromSource("files", source);
}
