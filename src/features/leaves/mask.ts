// Image files whose samples are class numbers. Scaling them, or weighing colours into grey, would
// make other classes of them.

import { ShardlineError } from "../../base/errors.ts";
import { decodeImage, type Pixels } from "../../codec/image.ts";
import { samplesOfPng, withGreyPalette } from "../../codec/image_formats/png_chunks.ts";
import { readImageHeader } from "../../codec/image_header.ts";

/** The class of each pixel: its index in the palette, or its grey level as the file stores it. */
export function decodeMask(
  file: Uint8Array,
  dtype: "uint8" | "uint16",
): Pixels<Uint8Array | Uint16Array> {
  const { format, bitDepth } = readImageHeader(file);
  const { bits, hasPalette } = format === "png"
    ? samplesOfPng(file)
    : { bits: 8, hasPalette: false };
  const { data: colours, shape: [height, width] } = bitDepth === 16
    ? decodeImage(file, { channels: 3, dtype: "uint16" })
    : decodeImage(hasPalette ? withGreyPalette(file) : file, { channels: 3 });
  // The decoder stretches samples of 1, 2 or 4 bits to the full range.
  const stretch = hasPalette || bits >= 8 ? 1 : 255 / (2 ** bits - 1);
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
