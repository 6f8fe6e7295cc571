import { readRange } from "../../storage/bytes.ts";
import { BadData, withFileName } from "../bad_data.ts";
import { asBuffer, ByteReader, isZeros, startsWith } from "../byte_reader.ts";
import {
  type Compression,
  compressionOf,
  expandFile,
  type StoredFile,
} from "../compression/compression.ts";
import type { Member, MemberRange } from "./member.ts";
import { tarMembers } from "./tar.ts";
import { BLOCK, parseTarHeader } from "./tar_header.ts";
import { zipMembers } from "./zip.ts";

/**
 * The signatures that a zip file can start with: a member's header, the end record of an empty
 * archive, and the two markers of split archives.
 */
const ZIP_STARTS = ["PK\x03\x04", "PK\x05\x06", "PK\x07\x08", "PK00PK"];
const TAR_NAME = /\.(tar(\.\w+)?|tgz|tbz2?|txz|tzst)$/i;

export interface Archive {
  /** Whether `members` takes a range. A compressed tar can be read only from its start. */
  readonly seekable: boolean;
  /** `progress` is only called for an archive that is not seekable. */
  members(range?: MemberRange, progress?: (fraction: number) => void): AsyncIterable<Member>;
}

/** Opens a zip archive or a tar archive, plain or compressed, whatever the file's name. */
export async function openArchive(file: StoredFile): Promise<Archive> {
  const { location, size } = file;
  const head = await readRange(location, 0, Math.min(size, BLOCK));
  // A tar starts with a member's name, which can look like any signature.
  const isPlainTar = startsTar(head);
  const isZip = !isPlainTar && startsZip(head);
  const compression = isPlainTar ? undefined : compressionOf(head, location);
  return {
    seekable: !compression,
    async *members(range, progress) {
      const input = compression
        ? new ByteReader(expandFile(file, compression, progress))
        : ByteReader.ofRange(location, 0, size);
      try {
        if (isZip) return yield* zipMembers(file, range);
        if (!isPlainTar && !startsTar(await input.peek(BLOCK))) throw notAnArchive(compression);
        yield* tarMembers(input, range);
      } catch (error) {
        throw withFileName(error, location);
      } finally {
        await input.close();
      }
    },
  };
}

/**
 * Detects from a file's first bytes whether it is an archive, a single compressed file, or neither.
 */
export async function packagingOf(file: StoredFile): Promise<"archive" | Compression | undefined> {
  const { location, size } = file;
  // An empty tar is all zeros, but many raw files start with zeros too, so the name decides then.
  const isTar = (head: Uint8Array): boolean =>
    startsTar(head) && (!isZeros(head.subarray(0, BLOCK)) || TAR_NAME.test(location));
  const head = await readRange(location, 0, Math.min(size, BLOCK));
  if (isTar(head) || startsZip(head)) return "archive";
  const compression = compressionOf(head, location);
  // Raw data can start with gzip's two magic bytes by chance, so also check the third, which is the
  // compression method (8 for deflate).
  if (!compression || (compression === "gzip" && (head[2] ?? 8) !== 8)) return undefined;
  const input = new ByteReader(expandFile(file, compression));
  try {
    return isTar(await input.peek(BLOCK)) ? "archive" : compression;
  } finally {
    await input.close();
  }
}

function startsZip(head: Uint8Array): boolean {
  return ZIP_STARTS.some((magic) => startsWith(head, magic));
}

function startsTar(head: Uint8Array): boolean {
  const block = asBuffer(head).subarray(0, BLOCK);
  return block.length === BLOCK && (isZeros(block) || parseTarHeader(block) !== undefined);
}

function notAnArchive(compression: Compression | undefined): BadData {
  return new BadData(
    compression
      ? `it is compressed with ${compression}, but what it holds does not start like a tar ` +
        `archive. Compressed text can go straight to readLines, readJsonl or readCsv`
      : "it does not start like a tar or zip archive. Check the pattern, or get a new copy",
  );
}
