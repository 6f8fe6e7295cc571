import { decodeInWasm, type Pixels, type ResizeImageOptions, resizeInWasm } from "./image.ts";

/**
 * Decodes and resizes without checking the options. The samples are a view of WASM memory, valid
 * until the next image is encoded, decoded or resized.
 */
export function viewImage(
  bytes: Uint8Array,
  options: { channels?: 1 | 2 | 3 | 4; dtype?: "uint8" | "uint16"; resize?: ResizeImageOptions },
): Pixels<Uint8Array | Uint16Array> {
  const kind = options.dtype === "uint16" ? Uint16Array : Uint8Array;
  const { output, channels } = decodeInWasm(bytes, options);
  const { data, height, width } = options.resize
    ? resizeInWasm(output, [output.height, output.width, channels], kind, options.resize)
    : output;
  return {
    data: kind === Uint8Array
      ? data
      : new Uint16Array(data.buffer, data.byteOffset, data.length / 2),
    shape: [height, width, channels],
  };
}
