// https://www.w3.org/TR/png-3/#5Chunk-layout

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { ShardlineError } from "../../base/errors.ts";

const [FIRST_CHUNK_AT, BIT_DEPTH_AT, COLOUR_TYPE_AT] = [8, 24, 25];
const PALETTE = 3;

/** How a PNG with a sound header stores a pixel. */
export function samplesOfPng(png: Uint8Array): { bits: number; hasPalette: boolean } {
  return { bits: png[BIT_DEPTH_AT]!, hasPalette: png[COLOUR_TYPE_AT] === PALETTE };
}

/** Calls `visit` with views of each chunk's type and data, and of its checksum. */
function eachChunk(
  file: Uint8Array,
  visit: (type: string, covered: Buffer, sum: Buffer) => void,
): void {
  const png = Buffer.from(file.buffer, file.byteOffset, file.length);
  for (let [at, type] = [FIRST_CHUNK_AT, ""]; type !== "IEND" && at + 12 <= png.length;) {
    const end = at + 8 + png.readUInt32BE(at);
    if (end + 4 > png.length) return;
    type = png.toString("latin1", at + 4, at + 8);
    visit(type, png.subarray(at + 4, end), png.subarray(end, at = end + 4));
  }
}

/** Checks the chunks that decoders cannot do without, whose types start with a capital. */
export function checkPngSums(png: Uint8Array): void {
  eachChunk(png, (type, covered, sum) => {
    if (type >= "a" || crc32(covered) === sum.readUInt32BE(0)) return;
    throw new ShardlineError("the PNG is damaged: a checksum is wrong");
  });
}

/** A copy in which entry n of the palette is the grey level n. */
export function withGreyPalette(png: Uint8Array): Uint8Array {
  const copy = new Uint8Array(png);
  eachChunk(copy, (type, covered, sum) => {
    if (type !== "PLTE") return;
    for (let i = 4; i < covered.length; i++) covered[i] = (i - 4) / 3;
    sum.writeUInt32BE(crc32(covered));
  });
  return copy;
}
