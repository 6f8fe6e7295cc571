import { ShardlineError } from "../../platform/errors.ts";
import { readBmp } from "./headers/bmp.ts";
import { readGif } from "./headers/gif.ts";
import type { ImageHeader } from "./headers/header.ts";
import { readJpeg } from "./headers/jpeg.ts";
import { readPng } from "./headers/png.ts";
import { readWebp } from "./headers/webp.ts";

export { checkPixelCount, type ImageHeader } from "./headers/header.ts";

const EXPECTED = "expected a PNG, JPEG, GIF, BMP or WebP image";
const OTHER_FORMATS: [name: string, head: RegExp][] = [
  ["a TIFF", /^(II\*|MM.\*)/s],
  ["a HEIF or AVIF image", /^.{4}ftyp/s],
];

/** Recognises an image by its bytes, and checks that it is complete, without decoding it. */
export function readImageHeader(file: Uint8Array): ImageHeader {
  if (file.length === 0) throw new ShardlineError("the image file is empty");
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  const magic = file.length < 4 ? 0 : view.getUint32(0);
  if (magic === 0x89504e47) return readPng(view);
  if (magic >>> 8 === 0xffd8ff) return readJpeg(file, view);
  const head = String.fromCharCode(...file.subarray(0, 12));
  if (head.startsWith("GIF8")) return readGif(file, view);
  if (head.startsWith("BM")) return readBmp(view);
  if (/^RIFF.{4}WEBP/s.test(head)) return readWebp(view);
  const other = OTHER_FORMATS.find(([, pattern]) => pattern.test(head))?.[0];
  if (other) throw new ShardlineError(`${EXPECTED}, but found ${other}`);
  const start = Array.from(file.subarray(0, 8), (byte) => byte.toString(16).padStart(2, "0"));
  throw new ShardlineError(`${EXPECTED}, but the bytes start with ${start.join(" ")}`);
}
