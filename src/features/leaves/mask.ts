// Image files whose samples are class numbers. Scaling them, or weighing colours into grey, would
// make other classes of them.

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { ShardlineError } from "../../base/errors.ts";
import { decodeImage, type Pixels } from "../../codec/image.ts";
import { readImageHeader } from "../../codec/image_header.ts";

const [BIT_DEPTH_AT, COLOUR_TYPE_AT, FIRST_CHUNK_AT] = [24, 25, 8];
const PALETTE = 3;

/**
 * Whether a PNG has whole bytes for samples, and no palette. TFDS's `as_data_source` misreads the
 * others when it decodes with Pillow.
 */
export function isPlainPng(png: Uint8Array): boolean {
  return png[BIT_DEPTH_AT]! >= 8 && png[COLOUR_TYPE_AT] !== PALETTE;
}

/** The class of each pixel: its index in the palette, or its grey level as the file stores it. */
export function decodeMask(
  file: Uint8Array,
  dtype: "uint8" | "uint16",
): Pixels<Uint8Array | Uint16Array> {
  const { format, bitDepth } = readImageHeader(file);
  const hasPalette = format === "png" && file[COLOUR_TYPE_AT] === PALETTE;
  const { data: colours, shape: [height, width] } = bitDepth === 16
    ? decodeImage(file, { channels: 3, dtype: "uint16" })
    : decodeImage(hasPalette ? withGreyPalette(file) : file, { channels: 3 });
  // The decoder stretches samples of 1, 2 or 4 bits to the full range.
  const bits = format === "png" && !hasPalette ? Math.min(8, file[BIT_DEPTH_AT]!) : 8;
  const stretch = 255 / (2 ** bits - 1);
  const data = new (dtype === "uint8" ? Uint8Array : Uint16Array)(height * width);
  for (let i = 0; i < data.length; i++) {
    const grey = colours[3 * i]!;
    if (grey !== colours[3 * i + 1] || grey !== colours[3 * i + 2]) {
      throw new ShardlineError(
        "it has colours, where classes are expected. Decode it, and map each colour to a number",
      );
    }
    if (grey > 255 && dtype === "uint8") {
      throw new ShardlineError(`it holds the class ${grey}. Declare dtype: "uint16"`);
    }
    data[i] = grey / stretch;
  }
  return { data, shape: [height, width, 1] };
}

/** A copy in which entry n of the palette is the grey level n. */
function withGreyPalette(file: Uint8Array): Uint8Array {
  const png = Buffer.from(file);
  for (let at = FIRST_CHUNK_AT; at + 12 <= png.length; at += 12 + png.readUInt32BE(at)) {
    const end = at + 8 + png.readUInt32BE(at);
    if (png.toString("latin1", at + 4, at + 8) !== "PLTE" || end + 4 > png.length) continue;
    for (let i = at + 8; i < end; i++) png[i] = (i - at - 8) / 3;
    png.writeUInt32BE(crc32(png.subarray(at + 4, end)), end);
    break;
  }
  return png;
}
