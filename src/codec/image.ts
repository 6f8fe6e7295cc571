import { ShardlineError } from "../base/errors.ts";
import { MiB } from "../base/text.ts";
import { checkPixelCount, readImageHeader } from "./image_header.ts";
import { type Exports, instantiate } from "./instance.ts";

/** Rows of pixels with their channels interleaved. `shape` is height, width, channels. */
export interface Pixels {
  data: Uint8Array;
  shape: [number, number, number];
}

/** The default of `tf.io.encode_jpeg`, which TFDS uses. */
const JPEG_QUALITY = 95;
const LARGEST_KEPT = 256 * MiB;

let kept: Exports | undefined;

/** The result's `data` is a view of WASM memory, valid until the next call. */
function operate(
  input: Uint8Array,
  failure: string,
  operation: (wasm: Exports) => number,
): { data: Uint8Array; height: number; width: number } {
  const wasm = kept ?? instantiate();
  // An instance that has trapped is in no known state, so it is kept only after it returns.
  kept = undefined;
  let reportAt: number;
  try {
    const inputAt = wasm.image_input(input.length) >>> 0;
    new Uint8Array(wasm.memory.buffer, inputAt, input.length).set(input);
    reportAt = operation(wasm) >>> 0;
  } catch (error) {
    if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    throw new ShardlineError(`${failure}: it is malformed, or needs more than 4 GiB of memory`);
  }
  const { buffer } = wasm.memory;
  if (buffer.byteLength <= LARGEST_KEPT) kept = wasm;
  const report = new Uint32Array(buffer, reportAt, 5);
  const data = new Uint8Array(buffer, report[1]!, report[2]!);
  if (report[0] === 0) throw new ShardlineError(`${failure}: ${new TextDecoder().decode(data)}`);
  return { data, height: report[3]!, width: report[4]! };
}

/** Decodes a PNG or a JPEG to 8 bits a sample, by default with the file's own channels. */
export function decodeImage(file: Uint8Array, channels?: number): Pixels {
  const header = readImageHeader(file);
  const wanted = channels ?? (header.channels || 3);
  const { data, height, width } = operate(
    file,
    `the ${header.format.toUpperCase()} cannot be decoded`,
    (wasm) => wasm.decode_image(wanted),
  );
  return { data: data.slice(), shape: [height, width, wanted] };
}

/** The result is a view of WASM memory, valid until the next image is encoded or decoded. */
export function encodeImage({ data, shape }: Pixels, format: "png" | "jpeg"): Uint8Array {
  const [height, width, channels] = shape;
  checkPixelCount(height, width);
  return operate(
    data,
    "the image cannot be encoded",
    (wasm) =>
      format === "png"
        ? wasm.encode_png(height, width, channels)
        : wasm.encode_jpeg(height, width, channels, JPEG_QUALITY),
  ).data;
}
