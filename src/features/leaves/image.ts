import { checkPngSums } from "../../formats/image/headers/png.ts";
import { decodeImage, encodeImage, type Pixels, resizeImage } from "../../formats/image/image.ts";
import { checkPixelCount, readImageHeader } from "../../formats/image/image_header.ts";
import { viewImage } from "../../formats/image/image_view.ts";
import { decodeMask } from "../../formats/image/mask.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { plural } from "../../platform/text.ts";
import { ARRAYS, mismatch } from "../dtype.ts";
import { LoadedFile } from "../loaded_file.ts";
import { isTensor, shapeMismatch } from "../shapes.ts";
import { fitsShape, formatShape } from "../spec.ts";
import type { ViewedImage } from "../view.ts";
import { bytesLeaf, type Leaf, writeBytes } from "../wire.ts";
import { toArray } from "./raw_elements.ts";

type Channels = 1 | 2 | 3 | 4;
type AnyPixels = Pixels<Uint8Array | Uint16Array | Float32Array>;

/** The samples are valid until the next image operation. */
export function pixelsOf(bytes: Uint8Array, { shape, dtype, resize }: ViewedImage): AnyPixels {
  if (dtype !== "float32") {
    return viewImage(bytes, { channels: (shape[2] ?? undefined) as Channels, dtype, resize });
  }
  const floats = coloursAsFloats(decodeImage(bytes, { channels: 4 }));
  return resize ? resizeImage(floats, resize) : floats;
}

/** Like `pixelsOf`, for an image that must have the shape of its feature. */
export function viewStoredImage(bytes: Uint8Array, spec: ViewedImage): AnyPixels {
  const pixels = pixelsOf(bytes, spec);
  if (!fitsShape(pixels.shape, spec.shape)) throw shapeMismatch(spec.shape, pixels.shape);
  return pixels;
}

export function imageLeaf(spec: ViewedImage): Leaf {
  const { shape: declared, dtype, encodingFormat, labels } = spec;
  const channels = (declared[2] ?? undefined) as Channels | undefined;
  const bitDepth = dtype === "uint16" ? 16 : 8;
  const encode = (pixels: AnyPixels): Uint8Array =>
    encodeImage(
      dtype === "float32" ? floatsAsColours(pixels) : pixels as Pixels,
      encodingFormat ?? "png",
    );

  function fromEncoded(bytes: Uint8Array): Uint8Array {
    if (spec.encoded) return bytes;
    if (dtype === "float32") {
      throw new ShardlineError("a float32 image is given as { data: Float32Array, shape }");
    }
    const header = readImageHeader(bytes);
    const { format, height, width } = header;
    if (!fitsShape([height, width, channels!], declared)) {
      throw shapeMismatch(declared, [height, width, header.channels || 4]);
    }
    const fits = header.channels === (channels ?? (header.channels || 3)) &&
      header.bitDepth === bitDepth && format === (encodingFormat ?? format) &&
      header.storable;
    if (!fits) {
      return encode(
        labels ? decodeMask(bytes, { dtype }) : decodeImage(bytes, { channels, dtype }),
      );
    }
    if (format === "png") checkPngSums(bytes);
    return bytes;
  }

  function fromPixels(value: unknown): Uint8Array {
    const Kind = ARRAYS[dtype];
    const isKind = (data: unknown): boolean =>
      data instanceof Kind || (dtype === "uint8" && data instanceof Uint8ClampedArray);
    if (!isTensor(value) || !isKind(value.data)) {
      const files = dtype === "float32" ? "" : "a handle, a path, encoded bytes or ";
      const found = isTensor(value) ? value.data : value;
      throw mismatch(`${files}{ data: ${Kind.name}, shape }`, found);
    }
    const { data, shape: given } = value;
    const shape = (given.length === 2 ? [...given, 1] : given) as Pixels["shape"];
    if (!fitsShape(shape, declared) || shape[2] < 1 || shape[2] > 4) {
      const { message } = shapeMismatch(declared, shape);
      // Suggest decodeMask: decodeImage with one channel would give the brightness of the palette's
      // colours, not the labels.
      throw new ShardlineError(
        labels && shape[2] > 1 ? `${message}. Decode it with decodeMask` : message,
      );
    }
    checkPixelCount(shape[0], shape[1]);
    if (data.length !== shape[0] * shape[1] * shape[2]) {
      const size = plural(data.length, dtype === "uint8" ? "byte" : "value");
      throw new ShardlineError(`${size} cannot have shape ${formatShape(shape)}`);
    }
    return encode({ data: data as Uint8Array, shape });
  }

  return bytesLeaf((out, value) => {
    if (value instanceof LoadedFile) value.write(out, fromEncoded);
    else writeBytes(out, value instanceof Uint8Array ? fromEncoded(value) : fromPixels(value));
  }, (bytes) => {
    if (spec.encoded) return bytes.slice();
    const { data, shape } = viewStoredImage(bytes, spec);
    return { data: data.slice(), shape };
  });
}

/** TFDS stores the four bytes of each float as the four channels of a PNG. */
function floatsAsColours({ data, shape: [height, width] }: AnyPixels): Pixels {
  return { data: new Uint8Array(toArray("float32", data).buffer), shape: [height, width, 4] };
}

function coloursAsFloats({ data, shape: [height, width] }: Pixels): Pixels<Float32Array> {
  const floats = new Float32Array(data.buffer, data.byteOffset, height * width);
  return { data: floats, shape: [height, width, 1] };
}
