// The central directory of a zip archive and the records after it (PKWARE's APPNOTE.TXT, 4.3).

import type { Buffer } from "node:buffer";
import { formatCount } from "../../platform/text.ts";
import { readRange } from "../../storage/bytes.ts";
import { BadData, damaged } from "../bad_data.ts";
import { asBuffer, ByteReader, isZeros, startsWith } from "../byte_reader.ts";
import type { StoredFile } from "../compression/compression.ts";

export const LOCAL_HEADER = 30;
const [ENTRY_HEADER, END_RECORD, ZIP64_LOCATOR, ZIP64_END_RECORD] = [46, 22, 20, 56];
const MAX_COMMENT = 0xffff;
/** A field with this value has its real value in the zip64 extra field. */
const OVERFLOW = 0xffffffff;
const ZIP64_FIELD = 1;
const WHAT = "zip directory";

export interface ZipDirectory {
  location: string;
  start: number;
  end: number;
  count: number;
}

export interface ZipEntry {
  /** The offset of its directory entry in the file. */
  at: number;
  name: Buffer;
  extra: Buffer;
  encrypted: boolean;
  isLink: boolean;
  method: number;
  crc: number;
  size: number;
  storedSize: number;
  headerAt: number;
}

const uint64 = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));

export async function findDirectory({ location, size }: StoredFile): Promise<ZipDirectory> {
  const tailAt = Math.max(0, size - ZIP64_LOCATOR - END_RECORD - MAX_COMMENT);
  const tail = asBuffer(await readRange(location, tailAt, size - tailAt));
  const at = findEndRecord(tail);
  const locator = tail.subarray(Math.max(0, at - ZIP64_LOCATOR), at);
  const isZip64 = locator.length === ZIP64_LOCATOR && startsWith(locator, "PK\x06\x07");
  if (isZip64 ? locator.readUInt32LE(16) > 1 : tail.readUInt16LE(at + 4) > 0) {
    throw new BadData("it is one part of a split zip archive. Join the parts with zip -s 0");
  }

  let end = tailAt + at;
  let count = tail.readUInt16LE(at + 10);
  let [length, start] = [tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)];
  if (isZip64) {
    end = uint64(locator, 8);
    const record = end + ZIP64_END_RECORD <= size &&
      asBuffer(await readRange(location, end, ZIP64_END_RECORD));
    if (!record || !startsWith(record, "PK\x06\x06")) throw damaged(WHAT, "no zip64 end record");
    [count, length, start] = [uint64(record, 32), uint64(record, 40), uint64(record, 48)];
  }
  // This also rejects the end record of another zip archive that is stored inside this one.
  if (start + length !== end) throw damaged(WHAT, "it is not where the end record says");
  return { location, start, end, count };
}

function findEndRecord(tail: Buffer): number {
  for (let at = tail.length - END_RECORD; at >= 0; at--) {
    if (tail.readUInt32LE(at) !== 0x06054b50) continue;
    const end = at + END_RECORD + tail.readUInt16LE(at + 20);
    if (end <= tail.length && isZeros(tail.subarray(end))) return at;
  }
  throw damaged(WHAT, "the file does not finish with an end record");
}

export async function* zipEntries(
  { location, start, end }: ZipDirectory,
  from = start,
  to = end,
): AsyncGenerator<ZipEntry> {
  const input = ByteReader.ofRange(location, from, to);
  for (let at; (at = from + input.offset) < to;) {
    const header = await input.read(ENTRY_HEADER);
    if (header.length < ENTRY_HEADER || header.readUInt32LE(0) !== 0x02014b50) throw badEntry(at);
    const nameEnd = header.readUInt16LE(28);
    const extraEnd = nameEnd + header.readUInt16LE(30);
    const commentEnd = extraEnd + header.readUInt16LE(32);
    const rest = await input.read(commentEnd);
    if (rest.length < commentEnd) throw badEntry(at);
    yield parseEntry(at, header, rest.subarray(0, nameEnd), rest.subarray(nameEnd, extraEnd));
  }
}

function badEntry(at: number): BadData {
  return damaged(WHAT, `a bad entry at byte ${formatCount(at)}`);
}

function parseEntry(at: number, header: Buffer, name: Buffer, extra: Buffer): ZipEntry {
  let wideAt = 0;
  function widened(fieldAt: number): number {
    const value = header.readUInt32LE(fieldAt);
    const wide = value === OVERFLOW && extraField(extra, ZIP64_FIELD);
    if (!wide) return value;
    if ((wideAt += 8) > wide.length) throw badEntry(at);
    return uint64(wide, wideAt - 8);
  }
  return {
    at,
    name,
    extra,
    encrypted: (header.readUInt16LE(8) & 1) === 1,
    // Unix keeps a file's mode in the upper half of the external attributes.
    isLink: header[5] === 3 && (header.readUInt16LE(40) & 0o170000) === 0o120000,
    method: header.readUInt16LE(10),
    crc: header.readUInt32LE(16),
    // The zip64 field has these three in this order.
    size: widened(24),
    storedSize: widened(20),
    headerAt: widened(42),
  };
}

export function extraField(extra: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= extra.length;) {
    const end = at + 4 + extra.readUInt16LE(at + 2);
    if (extra.readUInt16LE(at) === id) return extra.subarray(at + 4, end);
    at = end;
  }
}

/**
 * Rejects overlapping members, which let a small archive expand without limit (a zip bomb). It
 * keeps two numbers in memory for each member.
 */
export async function checkDirectory(directory: ZipDirectory): Promise<void> {
  const [starts, ends]: [number[], number[]] = [[], []];
  for await (const { at, headerAt, name, storedSize } of zipEntries(directory)) {
    const end = headerAt + LOCAL_HEADER + name.length + storedSize;
    if (end > directory.start) throw badEntry(at);
    starts.push(headerAt);
    ends.push(end);
  }
  // Programs without zip64 let the count wrap around.
  if ((starts.length - directory.count) % 0x10000 !== 0) {
    throw damaged(WHAT, "its count of members is wrong");
  }
  const sortedStarts = Float64Array.from(starts).sort();
  if (Float64Array.from(ends).sort().some((end, i) => end > (sortedStarts[i + 1] ?? Infinity))) {
    throw new BadData("its members overlap, as in a zip bomb. Get a new copy of the file");
  }
}
