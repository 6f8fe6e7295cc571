import { UsageError } from "../../platform/errors.ts";
import { checkChoice, checkCount, checkOptionNames } from "../../platform/options.ts";
import { describeValue } from "../../platform/text.ts";
import { FORMAT_NAMES } from "./headers/header.ts";
import { checkPixelCount, readImageHeader } from "./image_header.ts";
import { operate, type OperationOutput } from "./image_operation.ts";
import { checkPixels, type Pixels, type SampleKind, type Samples } from "./pixels.ts";

export type { Pixels };

/** The default of `tf.io.encode_jpeg`, which TFDS uses. */
const JPEG_QUALITY = 95;
/** In the order of `Method` in `wasm/src/image/kernel.rs`. */
export const METHODS = ["bilinear", "nearest", "area", "bicubic", "lanczos3"] as const;

/** Options of `decodeImage`. */
export interface DecodeImageOptions {
  /** Grey, grey with alpha, RGB or RGBA. By default the file's own, and RGB for CMYK. */
  channels?: 1 | 2 | 3 | 4;
  /** By default "uint8", which keeps the high byte of a 16-bit sample. */
  dtype?: "uint8" | "uint16";
  /** Turns the pixels upright, as the file's EXIF says. By default they come as they are stored. */
  applyOrientation?: boolean;
}

/** Options of `resizeImage`, which needs a height, a width or both. */
export interface ResizeImageOptions {
  /** With only one of the two, the other follows from the aspect ratio. */
  height?: number;
  width?: number;
  /** By default "bilinear". Only "nearest" makes no new values, which masks need. */
  method?: typeof METHODS[number];
}

/** Decodes a PNG, JPEG, GIF, BMP or WebP file, whichever the bytes are. */
export function decodeImage(
  bytes: Uint8Array,
  options?: DecodeImageOptions & { dtype?: "uint8" },
): Pixels;
export function decodeImage(
  bytes: Uint8Array,
  options: DecodeImageOptions & { dtype: "uint16" },
): Pixels<Uint16Array>;
export function decodeImage(
  bytes: Uint8Array,
  options?: DecodeImageOptions,
): Pixels<Uint8Array | Uint16Array>;
export function decodeImage(bytes: Uint8Array, options: DecodeImageOptions = {}): Pixels<Samples> {
  checkFileBytes("decodeImage", bytes);
  checkOptionNames("decodeImage", options, ["channels", "dtype", "applyOrientation"]);
  checkChoice("channels", options.channels, [1, 2, 3, 4]);
  checkChoice("dtype", options.dtype, ["uint8", "uint16"]);
  checkChoice("applyOrientation", options.applyOrientation, [true, false]);
  const { output, channels } = decodeInWasm(bytes, options);
  return copyPixels(output, options.dtype === "uint16" ? Uint16Array : Uint8Array, channels);
}

/** Decodes without checking the options, and leaves the pixels in WASM memory. */
export function decodeInWasm(
  bytes: Uint8Array,
  options: DecodeImageOptions,
): { output: OperationOutput; channels: number } {
  const header = readImageHeader(bytes);
  const channels = options.channels ?? (header.channels || 3);
  const sampleBytes = options.dtype === "uint16" ? 2 : 1;
  const upright = options.applyOrientation ? 1 : 0;
  const output = operate(
    bytes,
    `the ${FORMAT_NAMES[header.format]} cannot be decoded`,
    (wasm) => wasm.decode_image(channels, sampleBytes, upright),
  );
  return { output, channels };
}

/** Resizes with half-pixel centres, and with antialiasing where it shrinks. */
export function resizeImage(pixels: Pixels, options: ResizeImageOptions): Pixels;
export function resizeImage(
  pixels: Pixels<Uint16Array>,
  options: ResizeImageOptions,
): Pixels<Uint16Array>;
export function resizeImage(
  pixels: Pixels<Float32Array>,
  options: ResizeImageOptions,
): Pixels<Float32Array>;
export function resizeImage<Data extends Samples>(
  pixels: Pixels<Data>,
  options: ResizeImageOptions,
): Pixels<Data>;
export function resizeImage(pixels: Pixels<Samples>, options: ResizeImageOptions): Pixels<Samples> {
  const kind = checkPixels("resizeImage", pixels, [Uint8Array, Uint16Array, Float32Array]);
  checkOptionNames("resizeImage", options, ["height", "width", "method"]);
  checkChoice("method", options.method, METHODS);
  const output = resizeInWasm(pixels.data, pixels.shape, kind, options);
  return copyPixels(output, kind, pixels.shape[2]);
}

/** Resizes without checking that the samples fit their shape or that the method is valid. */
export function resizeInWasm(
  samples: Samples | OperationOutput,
  [height, width, channels]: Pixels["shape"],
  kind: SampleKind,
  options: ResizeImageOptions,
): OperationOutput {
  const size = newSize(height, width, options);
  const method = METHODS.indexOf(options.method ?? "bilinear");
  return operate(
    samples,
    "the image cannot be resized",
    (wasm) => wasm.resize_image(height, width, channels, kind.BYTES_PER_ELEMENT, ...size, method),
  );
}

function newSize(
  oldHeight: number,
  oldWidth: number,
  { height, width }: ResizeImageOptions,
): [number, number] {
  checkCount("height", height);
  checkCount("width", width);
  if (height === undefined && width === undefined) {
    throw new UsageError("resizeImage needs a height, a width or both");
  }
  height ??= Math.max(1, Math.round(oldHeight * width! / oldWidth));
  width ??= Math.max(1, Math.round(oldWidth * height / oldHeight));
  checkPixelCount(height, width);
  return [height, width];
}

/** Encodes 1 to 4 channels without loss, in 8 or 16 bits as the samples are. */
export function encodePng(pixels: Pixels<Uint8Array | Uint16Array>): Uint8Array {
  checkPixels("encodePng", pixels, [Uint8Array, Uint16Array]);
  return encodeImage(pixels, "png").slice();
}

/** Encodes 1 or 3 channels. `quality` is from 1 to 100, and 95 by default. */
export function encodeJpeg(pixels: Pixels, options: { quality?: number } = {}): Uint8Array {
  checkPixels("encodeJpeg", pixels, [Uint8Array]);
  checkOptionNames("encodeJpeg", options, ["quality"]);
  const { quality = JPEG_QUALITY } = options;
  checkCount("quality", quality, 1, 100);
  return encodeImage(pixels, "jpeg", quality).slice();
}

/**
 * Encodes without checking that the pixels fit their shape. The result is a view of WASM memory,
 * valid until the next image is encoded, decoded or resized.
 */
export function encodeImage(
  { data, shape }: Pixels<Uint8Array | Uint16Array>,
  format: "png" | "jpeg",
  quality = JPEG_QUALITY,
): Uint8Array {
  const [height, width, channels] = shape;
  checkPixelCount(height, width);
  return operate(
    data,
    "the image cannot be encoded",
    (wasm) =>
      format === "png"
        ? wasm.encode_png(height, width, channels, data.BYTES_PER_ELEMENT)
        : wasm.encode_jpeg(height, width, channels, data.BYTES_PER_ELEMENT, quality),
  ).data;
}

function copyPixels(
  { data, height, width }: OperationOutput,
  kind: SampleKind,
  channels: number,
): Pixels<Samples> {
  return { data: new kind(data.slice().buffer), shape: [height, width, channels] };
}

export function checkFileBytes(owner: string, bytes: unknown): void {
  if (bytes instanceof Uint8Array) return;
  throw new UsageError(
    `${owner} takes a file's bytes in a Uint8Array, but got ${describeValue(bytes)}`,
  );
}
