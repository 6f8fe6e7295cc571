import { ShardlineError } from "../../../platform/errors.ts";
import { formatCount } from "../../../platform/text.ts";

/** Height times width. It admits the largest phone sensors, and keeps decoding within 4 GiB. */
const MAX_PIXELS = 200_000_000;

export const FORMAT_NAMES = { png: "PNG", jpeg: "JPEG", gif: "GIF", bmp: "BMP", webp: "WebP" };

export type ImageFormat = keyof typeof FORMAT_NAMES;

export interface ImageHeader {
  format: ImageFormat;
  height: number;
  width: number;
  /** The channels that decoding yields. 0 for CMYK, which matches no feature. */
  channels: number;
  /** 8 stands for fewer bits too. */
  bitDepth: 8 | 16;
  /**
   * Whether a feature of these channels and this depth may keep the file as it is: a PNG of whole
   * bytes without a palette, or a JPEG that is not CMYK, with sides that TensorFlow accepts. Damage
   * that only decoding finds can pass.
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

/** For a format that TensorFlow decodes wrongly, or only in some versions or for some features. */
export function foreignHeader(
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
