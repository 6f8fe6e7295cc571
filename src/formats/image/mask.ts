// Segmentation masks: image files whose samples are class numbers. Scaling the samples, or
// converting colours to grey, would change the classes.

import { ShardlineError } from "../../platform/errors.ts";
import { checkChoice, checkOptionNames } from "../../platform/options.ts";
import { samplesOfPng, withGreyPalette } from "./headers/png.ts";
import { checkFileBytes, decodeImage, type Pixels } from "./image.ts";
import { readImageHeader } from "./image_header.ts";

/**
 * The class of each pixel: its index in a PNG's palette, or its grey level as the file stores it.
 */
export function decodeMask(file: Uint8Array, options?: { dtype?: "uint8" }): Pixels;
export function decodeMask(file: Uint8Array, options: { dtype: "uint16" }): Pixels<Uint16Array>;
export function decodeMask(
  file: Uint8Array,
  options?: { dtype?: "uint8" | "uint16" },
): Pixels<Uint8Array | Uint16Array>;
export function decodeMask(
  file: Uint8Array,
  options: { dtype?: "uint8" | "uint16" } = {},
): Pixels<Uint8Array | Uint16Array> {
  checkFileBytes("decodeMask", file);
  checkOptionNames("decodeMask", options, ["dtype"]);
  checkChoice("dtype", options.dtype, ["uint8", "uint16"]);
  const { dtype = "uint8" } = options;
  const { format, bitDepth } = readImageHeader(file);
  const { bits, hasPalette } = format === "png"
    ? samplesOfPng(file)
    : { bits: 8, hasPalette: false };
  const { data: colours, shape: [height, width] } = bitDepth === 16
    ? decodeImage(file, { channels: 3, dtype: "uint16" })
    : decodeImage(hasPalette ? withGreyPalette(file) : file, { channels: 3 });
  // The decoder scales samples of 1, 2 or 4 bits to the full range.
  const scale = hasPalette || bits >= 8 ? 1 : 255 / (2 ** bits - 1);
  const data = new (dtype === "uint8" ? Uint8Array : Uint16Array)(height * width);
  for (let i = 0; i < data.length; i++) {
    const grey = colours[3 * i]!;
    if (grey !== colours[3 * i + 1] || grey !== colours[3 * i + 2]) {
      throw new ShardlineError(
        "it has colours, where classes are expected. Save it as a PNG with a palette, " +
          "or decode it and map each colour to a number",
      );
    }
    if (grey > 255 && dtype === "uint8") {
      throw new ShardlineError(`it holds the class ${grey}. Declare dtype: "uint16"`);
    }
    data[i] = grey / scale;
  }
  return { data, shape: [height, width, 1] };
}
