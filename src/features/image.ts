import { messageOf, ShardlineError } from "../base/errors.ts";
import { plural } from "../base/text.ts";
import { decodeImage, type DecodeImageOptions, encodeImage, type Pixels } from "../codec/image.ts";
import { checkPixelCount, readImageHeader } from "../codec/image_header.ts";
import type { FileHandle } from "../store/file_handle.ts";
import { mismatch } from "./dtype.ts";
import { fitsShape, formatShape, type ImageSpec } from "./spec.ts";
import { shapeMismatch } from "./tensor.ts";
import { BYTES_LIST, type Leaf, only, writeBytes } from "./wire.ts";

/** An image that was given as a handle or a path, once it has been read. */
export class ImageFile {
  readonly file: FileHandle;
  readonly bytes: Uint8Array;

  constructor(file: FileHandle, bytes: Uint8Array) {
    this.file = file;
    this.bytes = bytes;
  }
}

export function imageLeaf({ shape: declared, encodingFormat }: ImageSpec): Leaf {
  const channels = (declared[2] ?? undefined) as DecodeImageOptions["channels"];

  function fromEncoded(bytes: Uint8Array): Uint8Array {
    const header = readImageHeader(bytes);
    if (!fitsShape([header.height, header.width, channels!], declared)) {
      throw shapeMismatch(declared, [header.height, header.width, header.channels || 4]);
    }
    const fits = header.storable && header.channels === channels &&
      header.format === (encodingFormat ?? header.format);
    return fits ? bytes : encodeImage(decodeImage(bytes, { channels }), encodingFormat ?? "png");
  }

  function fromPixels(value: unknown): Uint8Array {
    const { data, shape: given } = (value ?? {}) as { data?: unknown; shape?: unknown };
    const isBytes = data instanceof Uint8Array || data instanceof Uint8ClampedArray;
    if (!isBytes || !Array.isArray(given) || !given.every(Number.isInteger)) {
      throw mismatch("a handle, a path, encoded bytes or { data: Uint8Array, shape }", value);
    }
    const shape = (given.length === 2 ? [...given, 1] : given) as Pixels["shape"];
    if (!fitsShape(shape, declared)) throw shapeMismatch(declared, shape);
    checkPixelCount(shape[0], shape[1]);
    if (data.length !== shape[0] * shape[1] * shape[2]) {
      throw new ShardlineError(
        `${plural(data.length, "byte")} cannot have shape ${formatShape(shape)}`,
      );
    }
    return encodeImage({ data: data as Uint8Array, shape }, encodingFormat ?? "png");
  }

  function fromFile({ file, bytes }: ImageFile): Uint8Array {
    try {
      return fromEncoded(bytes);
    } catch (error) {
      throw new ShardlineError(`${file}: ${messageOf(error)}`);
    }
  }

  return {
    list: BYTES_LIST,
    write(out, value) {
      if (value instanceof ImageFile) writeBytes(out, fromFile(value));
      else writeBytes(out, value instanceof Uint8Array ? fromEncoded(value) : fromPixels(value));
    },
    read(input) {
      const pixels = decodeImage(only(input.byteStrings()), { channels });
      if (!fitsShape(pixels.shape, declared)) throw shapeMismatch(declared, pixels.shape);
      return pixels;
    },
  };
}
