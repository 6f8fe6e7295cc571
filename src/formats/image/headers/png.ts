// https://www.w3.org/TR/png-3/#5Chunk-layout

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { ShardlineError } from "../../../platform/errors.ts";
import { checkPixelCount, cutShort, damagedHeader, type ImageHeader } from "./header.ts";

const [IHDR, IEND, TRNS] = [0x49484452, 0x49454e44, 0x74524e53];
const CHANNELS: Record<number, number> = { 0: 1, 2: 3, 3: 3, 4: 2, 6: 4 };
const [FIRST_CHUNK_AT, BIT_DEPTH_AT, COLOUR_TYPE_AT] = [8, 24, 25];
const PALETTE = 3;
const LIBPNG_MAX_SIDE = 1_000_000;

export function readPng(view: DataView): ImageHeader {
  if (view.byteLength < 33) throw cutShort("png");
  let channels = CHANNELS[view.getUint8(COLOUR_TYPE_AT)];
  if (view.getUint32(12) !== IHDR || channels === undefined) throw damagedHeader("png");
  const [width, height] = [view.getUint32(16), view.getUint32(20)];
  checkPixelCount(height, width);
  const bitDepth = view.getUint8(BIT_DEPTH_AT) === 16 ? 16 : 8;
  // TFDS's `as_data_source` misreads the others when it decodes with Pillow.
  const isPlain = view.getUint8(BIT_DEPTH_AT) >= 8 && view.getUint8(COLOUR_TYPE_AT) !== PALETTE;
  const storable = isPlain && Math.max(height, width) <= LIBPNG_MAX_SIDE;
  for (let at = FIRST_CHUNK_AT; at + 12 <= view.byteLength; at += 12 + view.getUint32(at)) {
    const type = view.getUint32(at + 4);
    // As in TensorFlow, a transparent grey or colour shows only where alpha is asked for.
    if (type === TRNS && view.getUint8(COLOUR_TYPE_AT) === PALETTE) channels = 4;
    if (type === IEND) return { format: "png", height, width, channels, bitDepth, storable };
  }
  throw cutShort("png");
}

/** Returns how a PNG stores a pixel. Its header must be valid. */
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

/** Verifies the checksums of the critical chunks, whose types start with a capital letter. */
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
