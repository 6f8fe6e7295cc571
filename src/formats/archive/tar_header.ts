// The 512-byte header of POSIX ustar and of GNU tar, and the records of a pax extended header.

import { type Buffer, isUtf8 } from "node:buffer";

export const BLOCK = 512;
/** The type flags of a hard and of a symbolic link. */
export const LINKS = "12";
const [CHECKSUM_AT, CHECKSUM_END] = [148, 156];
const [SPACE, NEWLINE, EQUALS] = [0x20, 0x0a, 0x3d];

export interface TarHeader {
  path: string;
  size: number;
  /** The type flag, such as "0" for a regular file. */
  type: string;
  /** The target, if the entry is a link. */
  link: string;
}

/** Returns undefined if the block is not a valid header. */
export function parseTarHeader(block: Buffer): TarHeader | undefined {
  if (block.length < BLOCK || !checksumMatches(block)) return undefined;
  const size = numberIn(block.subarray(124, 136));
  if (!Number.isSafeInteger(size)) return undefined;
  const name = textIn(block.subarray(0, 100));
  // GNU tar has another signature, and keeps times where ustar has the prefix.
  const prefix = block.toString("latin1", 257, 263) === "ustar\0" &&
    textIn(block.subarray(345, 500));
  const type = block[156] ? String.fromCharCode(block[156]) : "0";
  const link = LINKS.includes(type) ? textIn(block.subarray(157, 257)) : "";
  return { path: prefix ? `${prefix}/${name}` : name, size, type, link };
}

function checksumMatches(block: Buffer): boolean {
  let [sum, highBytes] = [0, 0];
  for (let i = 0; i < BLOCK; i++) {
    const byte = i >= CHECKSUM_AT && i < CHECKSUM_END ? SPACE : block[i]!;
    sum += byte;
    highBytes += byte >> 7;
  }
  const declared = numberIn(block.subarray(CHECKSUM_AT, CHECKSUM_END));
  // Some old programs added signed bytes.
  return declared === sum || declared === sum - 256 * highBytes;
}

/** Octal digits, or base 256 after a first byte of 0x80, which is how GNU tar goes beyond 8 GiB. */
function numberIn(field: Buffer): number {
  if (field[0] === 0x80) return field.subarray(1).reduce((sum, byte) => 256 * sum + byte, 0);
  const digits = textIn(field).trim();
  return /^[0-7]*$/.test(digits) ? parseInt(digits || "0", 8) : NaN;
}

/**
 * Decodes text up to the first zero byte. Tar specifies no encoding, so invalid UTF-8 is read as
 * Latin-1, which at least keeps different names distinct.
 */
export function textIn(field: Buffer): string {
  const end = field.indexOf(0);
  const bytes = end < 0 ? field : field.subarray(0, end);
  const text = bytes.toString();
  return text.includes("\ufffd") && !isUtf8(bytes) ? bytes.toString("latin1") : text;
}

/**
 * Parses records of the form "LENGTH key=value\n", where LENGTH includes its own digits. Returns
 * undefined if a record is malformed.
 */
export function parsePaxRecords(bytes: Buffer): [key: string, value: string][] | undefined {
  const records: [string, string][] = [];
  for (let at = 0; at < bytes.length && bytes[at] !== 0;) {
    const [space, equals] = [bytes.indexOf(SPACE, at), bytes.indexOf(EQUALS, at)];
    const end = at + Number(bytes.toString("latin1", at, space));
    if (!(at < space && space < equals && equals < end && bytes[end - 1] === NEWLINE)) return;
    const value = textIn(bytes.subarray(equals + 1, end - 1));
    records.push([bytes.toString("utf8", space + 1, equals), value]);
    at = end;
  }
  return records;
}
