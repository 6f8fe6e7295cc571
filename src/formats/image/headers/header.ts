import { ShardlineError } from "../../../platform/errors.ts";
import { formatCount } from "../../../platform/text.ts";

/**
 * The limit on height times width. It allows the largest phone sensors, and keeps decoding within 4
 * GiB of memory.
 */
const MAX_PIXELS = 200_000_000;

export const FORMAT_NAMES = { png: "PNG", jpeg: "JPEG", gif: "GIF", bmp: "BMP", webp: "WebP" };

export type ImageFormat = keyof typeof FORMAT_NAMES;

export interface ImageHeader {
  format: ImageFormat;
  height: number;
  width: number;
  /** The channels that decoding yields. 0 for CMYK, which matches no feature. */
  channels: number;
  /** Depths below 8 are also reported as 8. */
  bitDepth: 8 | 16;
  /**
   * Whether a feature with these channels and this depth may store the file unchanged: a PNG of 8
   * or 16 bits without a palette, or a JPEG that is not CMYK, with dimensions that TensorFlow
   * accepts. Damage that only decoding would find is not detected.
   */
  storable: boolean;
}

export function checkPixelCount(height: number, width: number): void {
  if (height * width > MAX_PIXELS) {
    throw new ShardlineError(
      `the image is ${width} pixels wide and ${height} high, ` +
        `and the limit is ${formatCount(MAX_PIXELS)} pixels`,
    );
  }
  if (height * width === 0) throw new ShardlineError("the image has no pixels");
}

/**
 * The header of a file that must be converted, because TensorFlow decodes its format wrongly, or
 * only in some versions or for some features.
 */
export function unstorableHeader(
  format: ImageFormat,
  height: number,
  width: number,
  hasAlpha: boolean,
): ImageHeader {
  checkPixelCount(height, width);
  return { format, height, width, channels: hasAlpha ? 4 : 3, bitDepth: 8, storable: false };
}

export function cutShort(format: ImageFormat): Error {
  return new ShardlineError(`the ${FORMAT_NAMES[format]} is cut short`);
}

export function damagedHeader(format: ImageFormat): Error {
  return new ShardlineError(`the ${FORMAT_NAMES[format]}'s header is damaged`);
}
