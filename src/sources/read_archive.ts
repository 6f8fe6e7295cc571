import type { Collection } from "../engine/graph/collection.ts";
import type { Piece } from "../engine/graph/source.ts";
import { openArchive } from "../formats/archive/archive.ts";
import {
  BadMember,
  type Member,
  type MemberRange,
  safePath,
  UNSAFE_PATH_MESSAGE,
} from "../formats/archive/member.ts";
import { withFileName } from "../formats/bad_data.ts";
import { UsageError } from "../platform/errors.ts";
import { describeValue, formatBytes, GiB, KiB, quote, quoteAll } from "../platform/text.ts";
import type { InputFile } from "../storage/input_file.ts";
import {
  type FileOptions,
  type FileOutput,
  fileSource,
  inOneScan,
  type MaybeKeyed,
  numbered,
} from "./file_source.ts";
import { type FilePattern, toPatterns } from "./listing.ts";
import { memberFilter } from "./member_filter.ts";

/** The same limit as `FileHandle.bytes`. */
const MAX_MEMBER_BYTES = 2 * GiB;
/** The fixed overhead of one member, in bytes, added to its size. */
const MEMBER_WEIGHT = KiB;

/** A regular file from an archive. */
export interface ArchiveMember {
  /** The whole path inside the archive, with `/` between its parts and no leading `./`. */
  path: string;
  /** The last part of the path. */
  name: string;
  bytes: Uint8Array;
}

/** Options of `readArchive`. */
export interface ArchiveOptions extends FileOptions {
  /** A glob or a folder that selects members by their whole path, as in "train/*.jpeg". */
  match?: string;
}

type Part = Piece & MemberRange;
type Filter = (path: string) => boolean;

/**
 * The regular files in zip and tar archives, in the archives' order. A tar may be compressed with
 * gzip, zstd, bzip2 or xz. Hidden members and `__MACOSX` are skipped unless `match` names them
 * explicitly.
 */
export function readArchive<const Keyed extends boolean = false>(
  pattern: FilePattern,
  options: ArchiveOptions & { keyed?: Keyed } = {},
): Collection<MaybeKeyed<ArchiveMember, Keyed>> {
  const match = options?.match;
  if (match !== undefined && (typeof match !== "string" || match === "")) {
    throw new UsageError(`readArchive's "match" must be a glob, but is ${describeValue(match)}`);
  }
  // Notes name the pattern and not the archive, so that a thousand archives give one note.
  const source = quoteAll(toPatterns("readArchive", pattern).map(String));
  let filter: Promise<Filter> | undefined;
  return fileSource<ArchiveMember, Keyed, Part>("readArchive", pattern, options, {
    place: numbered("member"),
    ownOptions: ["match"],
    cutter: inOneScan(async (file, bytes) =>
      cutArchive(file, bytes, await (filter ??= memberFilter(match)))
    ),
    async read(file, part, output) {
      const seen = await readMembers(file, part, await (filter ??= memberFilter(match)), output);
      if (seen.has("link")) {
        output.note(
          `readArchive skipped links in ${source}. To get the files that they point to, ` +
            `extract the archive and use files().`,
        );
      }
      if (seen.size === 0 && match !== undefined) {
        output.note(
          `In an archive of ${source}, no member matches ${quote(match)}. ` +
            `The glob must match the whole path, and "**/" matches any folders.`,
        );
      }
    },
  });
}

/**
 * Cuts an archive so that each part has a selected member. If no member is selected, the archive
 * stays whole.
 */
async function cutArchive(file: InputFile, bytes: number, selects: Filter): Promise<Part[]> {
  const archive = await openArchive(file);
  if (!archive.seekable) return [];
  const parts: Part[] = [];
  for await (const { path, kind, size, at, number } of archive.members()) {
    const safe = safePath(path);
    if (kind === "other" || (safe !== undefined && !selects(safe))) continue;
    let open = parts.at(-1);
    if (!open || open.weight >= bytes) {
      if (open) open.to = at;
      parts.push(open = { from: at, firstNumber: number, weight: 0 });
    }
    open.weight += size + MEMBER_WEIGHT;
  }
  return parts;
}

/** Returns the kinds of the members that were selected. */
async function readMembers(
  file: InputFile,
  part: Part | undefined,
  selects: Filter,
  output: FileOutput<ArchiveMember>,
): Promise<Set<Member["kind"]>> {
  const archive = await openArchive(file);
  const seen = new Set<Member["kind"]>();
  let done = 0;
  for await (const member of archive.members(part, output.progress)) {
    const path = safePath(member.path);
    if (member.kind === "other" || (path !== undefined && !selects(path))) continue;
    seen.add(member.kind);
    if (member.kind === "link") continue;
    let element: ArchiveMember;
    try {
      element = await loadMember(member, path);
    } catch (error) {
      if (!(error instanceof BadMember)) throw withFileName(error, file.location);
      await output.reject(`${quote(member.path)}: ${error.message}`, member.number);
      continue;
    }
    await output.emit(element, member.number);
    done += member.size + MEMBER_WEIGHT;
    if (archive.seekable) output.progress(Math.min(1, done / (part?.weight ?? file.size)));
  }
  return seen;
}

/** `path` is the member's `safePath`. */
export async function loadMember(member: Member, path: string | undefined): Promise<ArchiveMember> {
  if (path === undefined) throw new BadMember(UNSAFE_PATH_MESSAGE);
  if (member.size > MAX_MEMBER_BYTES) {
    throw new BadMember(
      `it has ${formatBytes(member.size)}, and the limit is ${formatBytes(MAX_MEMBER_BYTES)}. ` +
        `Leave it out with "match", or extract the archive first`,
    );
  }
  const bytes = new Uint8Array(member.size);
  let filled = 0;
  for await (const chunk of member.body()) {
    bytes.set(chunk, filled);
    filled += chunk.length;
  }
  return { path, name: path.slice(path.lastIndexOf("/") + 1), bytes };
}
