import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { describeValue, plural } from "../../platform/text.ts";
import { checkPixelCount } from "./image_header.ts";

export type Samples = Uint8Array | Uint16Array | Float32Array;

/** Rows of pixels with their channels interleaved. `shape` is height, width, channels. */
export interface Pixels<Data extends Samples = Uint8Array> {
  data: Data;
  shape: [number, number, number];
}

export type SampleKind = Uint8ArrayConstructor | Uint16ArrayConstructor | Float32ArrayConstructor;

/** Throws unless `pixels` is an image with one of these sample types, and returns its type. */
export function checkPixels(owner: string, pixels: unknown, kinds: SampleKind[]): SampleKind {
  const { data, shape } = (pixels ?? {}) as { data?: unknown; shape?: unknown };
  // A canvas gives clamped bytes.
  const kind = data instanceof Uint8ClampedArray
    ? Uint8Array
    : kinds.find((kind) => data instanceof kind);
  if (!kind) {
    const found = data === undefined
      ? `got ${describeValue(pixels)}`
      : `data is ${describeValue(data)}`;
    const names = kinds.map(({ name }) => name).join(" or ");
    throw new UsageError(`${owner} takes { data, shape } with data in a ${names}, but ${found}`);
  }
  const isShape = Array.isArray(shape) && shape.length === 3 &&
    shape.every((length) => Number.isSafeInteger(length) && length > 0) && shape[2] <= 4;
  if (!isShape) {
    const found = Array.isArray(shape) ? `[${shape.slice(0, 8).join(", ")}]` : describeValue(shape);
    throw new ShardlineError(
      `${owner} takes a shape of [height, width, channels] with 1 to 4 channels, but got ${found}`,
    );
  }
  const [height, width, channels] = shape as Pixels["shape"];
  checkPixelCount(height, width);
  const { length } = data as Samples;
  if (length !== height * width * channels) {
    throw new ShardlineError(
      `${owner} got ${plural(length, "sample")}, which cannot have shape [${shape.join(", ")}]`,
    );
  }
  return kind;
}
