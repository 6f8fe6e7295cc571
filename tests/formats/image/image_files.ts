import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { seededRandom } from "../../../scripts/random.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { base64 } from "../../support/compressed.ts";

export const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

/** Random samples over the type's range, or for floats from -1 to 1. */
export function noise(shape, Kind = Uint8Array) {
  const random = seededRandom(shape[0] + shape[1]);
  const sample = () => Kind === Float32Array ? 2 * random() - 1 : 65536 * random();
  return { data: Kind.from({ length: shape[0] * shape[1] * shape[2] }, sample), shape };
}

/** The largest and the mean difference between two lists of samples. */
export function gaps(a, b) {
  const all = Array.from(a, (sample, at) => Math.abs(sample - b[at]));
  return {
    most: all.reduce((x, y) => Math.max(x, y)),
    mean: all.reduce((x, y) => x + y) / all.length,
  };
}

export const beforeEnd = (jpeg, junk) => joined(jpeg.subarray(0, -2), junk, jpeg.subarray(-2));

export function exifWith(orientation) {
  return joined("MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", [orientation], Buffer.alloc(6));
}

export function jpegWithExif(jpeg, exif) {
  const length = 8 + exif.length;
  return joined([0xff, 0xd8, 0xff, 0xe1, length >> 8, length], "Exif\0\0", exif, jpeg.subarray(2));
}

export function pngChunk(type, data) {
  const chunk = joined(Buffer.alloc(4), type, data, Buffer.alloc(4));
  chunk.writeUInt32BE(chunk.length - 12);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return chunk;
}

/** By default the chunk follows the header. At -12 it follows the pixels. */
export function pngWithExif(png, exif, at = 33) {
  return joined(png.subarray(0, at), pngChunk("eXIf", exif), png.subarray(at));
}

/** The RGBA pixel at a place in `SAMPLES`, which are 3 high and 5 wide. */
export const samplePixel = (y, x) => [40 * x, 60 * y, 200 - 20 * x, x === 0 ? 0 : 255];

/** Pillow wrote these. Each has its format, its channels, and how far a sample may be off. */
export const SAMPLES = [
  [
    "gif",
    3,
    0,
    "R0lGODdhBQADAIMAAKB4eHh4jFB4oKA8eHg8jFA8oCh4tAB4yCg8tAA8yKAAeHgAjFAAoCgAtAAAyAAAACwAAAAABQADAAAIFAAdNGCwQEECBAUIDDhgQEAAAAEBADs=",
  ],
  [
    "bmp",
    3,
    0,
    "Qk1mAAAAAAAAADYAAAAoAAAABQAAAAMAAAABABgAAAAAADAAAADEDgAAxA4AAAAAAAAAAAAAyHgAtHgooHhQjHh4eHigAMg8ALQ8KKA8UIw8eHg8oADIAAC0ACigAFCMAHh4AKAA",
  ],
  [
    "webp",
    4,
    0,
    "UklGRkQAAABXRUJQVlA4TDgAAAAvBIAAEHdAkG0zsOLf7BKDIhBI8icbZoj570IC0A9DB9D9AAYBIBGoYDLIILwMNpg1ov/RR46eAA==",
  ],
  [
    "webp",
    3,
    50,
    "UklGRngAAABXRUJQVlA4IGwAAACwAwCdASoFAAMAAAAAJaACdLcAowH4AXAB/APUA/gF6AAwNZuFQAD+//6UH/3/+nN/3ZfgzPz9hzRv/xNci+podfmiaf/gHh7o3/850yU22EQrb/8F2jdMcEP/1s7/+C7F28EPz6Y163+oQAA=",
  ],
  [
    "webp",
    4,
    50,
    "UklGRpwAAABXRUJQVlA4WAoAAAAQAAAABAAAAgAAQUxQSAsAAAABDzD/ERGiHhH9DwBWUDggagAAAPADAJ0BKgUAAwAAAAAlqAJ0cgD8ALgA/gHqAfwDKAPIA/QAGBrNwqAA/v/+lB/9//pzf92X4Mz8/Yc0b/76piDtN55AC7/cbk7v//g5uqjzVl+bxr+4Y47zv//Wzv/hByRH9WbhHb/nAAA=",
  ],
  // Progressive
  [
    "jpeg",
    3,
    4,
    "/9j/4AAQSkZJRgABAQAAAQABAAD/2wBDAAEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQH/2wBDAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQH/wgARCAADAAUDAREAAhEBAxEB/8QAFAABAAAAAAAAAAAAAAAAAAAAB//EABUBAQEAAAAAAAAAAAAAAAAAAAQH/9oADAMBAAIQAxAAAAEqqyf/xAAWEAEBAQAAAAAAAAAAAAAAAAAFBhT/2gAIAQEAAQUCFnRMv//EAB4RAAEBCQAAAAAAAAAAAAAAAAIGAAQHFiVCRFJi/9oACAEDAQE/AYErFTyeFafMe4ND4b//xAAfEQABAAsAAAAAAAAAAAAAAAACAAQFBgcWJUJDUmL/2gAIAQIBAT8Bi287fmUqqtZrh3HlP//EABkQAAEFAAAAAAAAAAAAAAAAAEEAAgQ10v/aAAgBAQAGPwKtjgO0v//EABcQAAMBAAAAAAAAAAAAAAAAAAABEfH/2gAIAQEAAT8hn45j/9oADAMBAAIAAwAAABAf/8QAFxEBAAMAAAAAAAAAAAAAAAAAAQBRcf/aAAgBAwEBPxB9atov/8QAFBEBAAAAAAAAAAAAAAAAAAAAAP/aAAgBAgEBPxB0r//EABYQAQEBAAAAAAAAAAAAAAAAAAEAUf/aAAgBAQABPxDX463/2Q==",
  ],
].map(([format, channels, tolerance, file]) => ({
  format,
  channels,
  tolerance,
  file: base64(file),
}));

/** Up to three bytes to overwrite, for `changed`. */
export const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });

export function changed(file, changes) {
  const bytes = Uint8Array.from(file);
  for (const [at, value] of changes) bytes[at % bytes.length] = value;
  return bytes;
}

/** The result, or the message of a `ShardlineError`. */
export function outcome(call) {
  try {
    return call();
  } catch (error) {
    if (error instanceof ShardlineError) return error.message;
    throw error;
  }
}

/** Pillow wrote this: 8 by 8 pixels of the inks that give red 200, green 100 and blue 50. */
export const CMYK_JPEG = base64(
  "/9j/7gAOQWRvYmUAZAAAAAAA/9sAQwABAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEB/8AAFAgACAAIBEMRAE0RAFkRAEsRAP/EABUAAQEAAAAAAAAAAAAAAAAAAAoI/8QAFBABAAAAAAAAAAAAAAAAAAAAAP/aAA4EQwBNAFkASwAAPwBICHxjz+H/2Q==",
);
