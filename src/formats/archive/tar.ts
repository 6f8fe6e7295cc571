import type { Buffer } from "node:buffer";
import { formatBytes, formatCount, MiB } from "../../platform/text.ts";
import { BadData, cutShort, damaged } from "../bad_data.ts";
import { type ByteReader, isZeros } from "../byte_reader.ts";
import { BadMember, type Member, type MemberRange } from "./member.ts";
import {
  BLOCK,
  LINKS,
  parsePaxRecords,
  parseTarHeader,
  type TarHeader,
  textIn,
} from "./tar_header.ts";

const WHAT = "tar data";
/** The size limit for a long name or a pax header, which is read into memory whole. */
const MAX_EXTENSION_BYTES = 16 * MiB;
/** An empty archive is a few blocks of zeros. A longer file of only zeros is a failed download. */
const MAX_EMPTY_BYTES = MiB;

/** Type flags. POSIX tells readers to treat any unknown flag as a regular file. */
const [EXTENSIONS, BODILESS, NOT_FILES] = ["xXgLK", "123456", "3456DV"];

interface Entry extends TarHeader {
  sparse: boolean;
}

/** The members of a tar archive, which `input` reads from its start. It throws `BadData`. */
export async function* tarMembers(
  input: ByteReader,
  { from, to = Infinity, firstNumber }: MemberRange = { from: 0, firstNumber: 1 },
): AsyncGenerator<Member> {
  for (let [at, number] = [from, firstNumber]; at < to; number++) {
    if (!await input.skipTo(at)) throw cutShort(WHAT);
    const entry = await readEntry(input);
    if (!entry) return await checkEnd(input);
    const { path, size } = entry;
    const next = input.offset + padded(size);
    yield {
      path,
      kind: kindOf(entry),
      size,
      number,
      at,
      dataAt: input.offset,
      target: () => Promise.resolve({ text: entry.link, symbolic: entry.type === "2" }),
      body: () => bodyOf(input, entry),
    };
    at = next;
  }
}

const padded = (size: number): number => Math.ceil(size / BLOCK) * BLOCK;

function kindOf({ type, path }: Entry): Member["kind"] {
  if (LINKS.includes(type)) return "link";
  return NOT_FILES.includes(type) || path.endsWith("/") ? "other" : "file";
}

async function* bodyOf(input: ByteReader, { size, sparse }: Entry): AsyncGenerator<Uint8Array> {
  if (sparse) throw new BadMember("it is a sparse file. Make the archive again without --sparse");
  const end = input.offset + size;
  yield* input.stream(size);
  if (input.offset < end) throw cutShort(WHAT);
}

async function readWhole(input: ByteReader, count: number): Promise<Buffer> {
  const bytes = await input.read(count);
  if (bytes.length < count) throw cutShort(WHAT);
  return bytes;
}

/**
 * Reads a header and the extension headers before it. Returns undefined at the first block of the
 * end marker.
 */
async function readEntry(input: ByteReader): Promise<Entry | undefined> {
  const extended = new Map<string, string>();
  while (true) {
    const at = input.offset;
    const badHeader = (): BadData => damaged(WHAT, `a bad header at byte ${formatCount(at)}`);
    const block = await readWhole(input, BLOCK);
    if (isZeros(block) && extended.size === 0) return undefined;
    const header = parseTarHeader(block);
    if (!header) throw badHeader();
    const { type } = header;
    if (type === "M") throw new BadData("it is one volume of several. Extract them with tar -M");

    if (!EXTENSIONS.includes(type)) {
      const size = BODILESS.includes(type) ? 0 : Number(extended.get("size") || header.size);
      if (!Number.isSafeInteger(size) || size < 0) throw badHeader();
      // The old GNU sparse format continues its map in blocks that the size does not count.
      for (let more = type === "S" && block[482]; more;) {
        more = (await readWhole(input, BLOCK))[504];
      }
      const path = extended.get("GNU.sparse.name") || extended.get("path") || header.path;
      const link = extended.get("linkpath") || header.link;
      return { path, size, type, link, sparse: type === "S" || extended.has("sparse") };
    }

    if (header.size > MAX_EXTENSION_BYTES) {
      throw damaged(WHAT, `a header of ${formatBytes(header.size)} at byte ${formatCount(at)}`);
    }
    const contents = (await readWhole(input, padded(header.size))).subarray(0, header.size);
    if (type === "L") extended.set("path", textIn(contents));
    if (type === "K") extended.set("linkpath", textIn(contents));
    if (type !== "x" && type !== "X") continue;
    const records = parsePaxRecords(contents);
    if (!records) throw badHeader();
    for (const [key, value] of records) {
      if (["path", "linkpath", "size", "GNU.sparse.name"].includes(key)) extended.set(key, value);
      if (key.startsWith("GNU.sparse.")) extended.set("sparse", value);
    }
  }
}

/** Checks the end marker. Reading to the very end also verifies a compressed archive's checksum. */
async function checkEnd(input: ByteReader): Promise<void> {
  const at = input.offset - BLOCK;
  if (!await input.endsInZeros()) {
    throw new BadData(
      `data follows the end of its tar archive at byte ${formatCount(at)}. ` +
        `If several archives were joined, read them as separate files`,
    );
  }
  if (input.offset < at + 2 * BLOCK) throw cutShort(WHAT);
  if (at === 0 && input.offset > MAX_EMPTY_BYTES) throw damaged(WHAT, "it holds only zeros");
}
