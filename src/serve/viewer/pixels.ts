// Converts a stored image to a file that a browser shows as a model would see it. Stored files are
// never sent unchanged, since a browser would apply their EXIF orientation, gamma and transparency.

import { pixelsOf } from "../../features/leaves/image.ts";
import type { ImageSpec } from "../../features/spec.ts";
import { encodeJpeg, encodePng, resizeImage } from "../../formats/image/image.ts";
import { readImageHeader } from "../../formats/image/image_header.ts";
import type { Pixels, Samples } from "../../formats/image/pixels.ts";
import { maskColour, rampColour, type Rgb } from "./colours.ts";

const NOT_FINITE: Rgb = [255, 0, 255];

export function isMask({ labels, useColormap, dtype }: ImageSpec): boolean {
  return dtype !== "float32" && Boolean(labels || useColormap);
}

export function samplesOf(file: Uint8Array, spec: ImageSpec): Pixels<Samples> {
  const { data, shape } = pixelsOf(file, spec);
  return { data: data.slice(), shape };
}

/** The least and the greatest finite number, or two zeros. */
export function rangeOf(numbers: ArrayLike<number>): [least: number, greatest: number] {
  let [least, greatest] = [Infinity, -Infinity];
  for (let i = 0; i < numbers.length; i++) {
    const number = numbers[i]!;
    if (!Number.isFinite(number)) continue;
    if (number < least) least = number;
    if (number > greatest) greatest = number;
  }
  return least <= greatest ? [least, greatest] : [0, 0];
}

function paint({ data, shape }: Pixels<Samples>, colourOf: (sample: number) => Rgb): Pixels {
  const colours = new Uint8Array(data.length * 3);
  for (let i = 0; i < data.length; i++) colours.set(colourOf(data[i]!), i * 3);
  return { data: colours, shape: [shape[0], shape[1], 3] };
}

/** `range` is that of the whole image, before it was made smaller. */
function visible(pixels: Pixels<Samples>, spec: ImageSpec, [low, high]: [number, number]): Pixels {
  const { data, shape } = pixels;
  if (isMask(spec) && shape[2] === 1) return paint(pixels, maskColour);
  const fraction = (sample: number): number => high > low ? (sample - low) / (high - low) : 0.5;
  if (spec.dtype === "float32") {
    return paint(pixels, (one) => Number.isFinite(one) ? rampColour(fraction(one)) : NOT_FINITE);
  }
  const hasAlpha = shape[2] % 2 === 0;
  const bytes = new Uint8Array(data.length).map((_, i) =>
    hasAlpha && (i + 1) % shape[2] === 0 ? data[i]! >> 8 : Math.round(255 * fraction(data[i]!))
  );
  return { data: bytes, shape };
}

/** A PNG or a JPEG whose longer side is at most `side`. */
export function displayableImage(
  file: Uint8Array,
  spec: ImageSpec,
  side: number,
): { bytes: Uint8Array; type: string } {
  const whole = samplesOf(file, spec);
  const [height, width, channels] = whole.shape;
  const isPlain = spec.dtype === "uint8" && !(isMask(spec) && channels === 1);
  const small = Math.max(height, width) <= side ? whole : resizeImage(whole, {
    [height > width ? "height" : "width"]: side,
    method: isPlain ? "area" : "nearest",
  });
  const pixels = isPlain ? small as Pixels : visible(small, spec, rangeOf(whole.data));
  // JPEG artefacts would be visible in an image that is small enough to be enlarged.
  const isPhoto = isPlain && channels % 2 === 1 && Math.max(height, width) > 320 &&
    readImageHeader(file).format === "jpeg";
  return isPhoto
    ? { bytes: encodeJpeg(pixels, { quality: 90 }), type: "image/jpeg" }
    : { bytes: encodePng(pixels), type: "image/png" };
}
