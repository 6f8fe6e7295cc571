import { decodeImage, type Pixels, resizeImage, type ResizeImageOptions } from "./image.ts";

/**
 * Decodes and resizes, for options that are known to be valid. The samples may be a view of WASM
 * memory, valid until the next image is encoded, decoded or resized.
 */
export function viewImage(
  bytes: Uint8Array,
  options: { channels?: 1 | 2 | 3 | 4; dtype?: "uint8" | "uint16"; resize?: ResizeImageOptions },
): Pixels<Uint8Array | Uint16Array> {
  const pixels = decodeImage(bytes, { channels: options.channels, dtype: options.dtype });
  return options.resize ? resizeImage(pixels, options.resize) : pixels;
}
