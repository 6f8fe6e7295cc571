// The constructors that users reach as `features.NAME`. Each checks its options at once.

import { ShardlineError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { describeValue, quote, quoteAll } from "../base/text.ts";
import type { Pixels } from "../codec/image.ts";
import type { FileLike } from "../store/file_handle.ts";
import {
  type ArrayOf,
  type Dtype,
  DTYPES,
  type ElementInput,
  type ElementOutput,
  type NumericArray,
} from "./dtype.ts";
import { Feature } from "./feature.ts";
import { canBeNullable, formatShape, type Shape } from "./spec.ts";
import type { Tensor } from "./tensor.ts";

type Nested<T> = readonly (T | Nested<T>)[];

type TensorInput<D extends Dtype> =
  | Nested<ElementInput<D>>
  | NumericArray
  | { data: NumericArray | readonly ElementInput<D>[]; shape: readonly number[] };

type ImageInput =
  | FileLike
  | Uint8Array
  | { data: Uint8Array | Uint8ClampedArray; shape: readonly number[] };

function refuse(feature: string, reason: string): never {
  throw new ShardlineError(`Cannot declare features.${feature}: ${reason}`);
}

function checkShape(feature: string, shape: Shape): void {
  if (Array.isArray(shape) && shape.every((n) => n === null || (Number.isInteger(n) && n > 0))) {
    return;
  }
  const found = Array.isArray(shape) ? formatShape(shape) : describeValue(shape);
  refuse(feature, `a shape lists sizes above 0, with null for one that varies, but is ${found}`);
}

function checkDtype(feature: string, dtype: Dtype): void {
  if (!DTYPES.includes(dtype)) {
    refuse(feature, `the dtype is ${describeValue(dtype)}, not one of ${quoteAll(DTYPES, 20)}`);
  }
}

/** Text, stored as UTF-8. */
export function text(): Feature<string, string> {
  return new Feature({ kind: "text" });
}

/** One number, boolean or byte string. */
export function scalar<D extends Dtype>(dtype: D): Feature<ElementInput<D>, ElementOutput<D>> {
  checkDtype("scalar", dtype);
  return new Feature(tensor({ shape: [], dtype }).spec);
}

/**
 * An array with at most one dimension that varies. Give it nested arrays, a flat typed array, or
 * `{ data, shape }`. `encoding: "bytes"` stores the raw little-endian elements; it is the default
 * for float64, because `tf.train.Example` holds only 32-bit floats.
 */
export function tensor<D extends Dtype, const S extends Shape>(
  options: { shape: S; dtype: D; encoding?: "none" | "bytes" },
): S extends readonly [] ? Feature<ElementInput<D>, ElementOutput<D>>
  : Feature<TensorInput<D>, Tensor<ArrayOf<D>>>;
export function tensor(
  options: { shape: Shape; dtype: Dtype; encoding?: "none" | "bytes" },
): Feature {
  checkOptionNames("features.tensor", options, ["shape", "dtype", "encoding"]);
  const { shape, dtype, encoding = dtype === "float64" ? "bytes" : "none" } = options;
  checkShape("tensor", shape);
  checkDtype("tensor", dtype);
  if (shape.filter((size) => size === null).length > 1) {
    refuse("tensor", `only one dimension may vary, but the shape is ${formatShape(shape)}`);
  }
  if (encoding !== "none" && (encoding !== "bytes" || dtype === "string")) {
    refuse("tensor", `the encoding is "none", or "bytes" for a dtype other than string`);
  }
  return new Feature({ kind: "tensor", dtype, shape: [...shape], encoding });
}

/** One of a fixed set of classes, given by name or by number. -1 means that there is no label. */
export function classLabel(
  options: { names: readonly string[] } | { numClasses: number },
): Feature<string | number, number> {
  checkOptionNames("features.classLabel", options, ["names", "numClasses"]);
  const { names, numClasses } = options as { names?: readonly string[]; numClasses?: number };
  const count = numClasses ?? (Array.isArray(names) ? names.length : 0);
  if ((names && numClasses !== undefined) || !Number.isSafeInteger(count) || count < 1) {
    refuse("classLabel", "give either a list of names or a numClasses of at least 1");
  }
  const seen = new Set<string>();
  for (const name of names ?? []) {
    // TFDS keeps a name on each line of a file, and trims the lines.
    if (typeof name !== "string" || !/^[^\s\p{Cc}]([^\r\n]*[^\s\p{Cc}])?$/u.test(name)) {
      const rule = "a name is one line of text with no space around it";
      refuse("classLabel", `${rule}, but one is ${describeValue(name)}`);
    }
    if (seen.has(name)) refuse("classLabel", `the name ${quote(name)} is there twice`);
    seen.add(name);
  }
  return new Feature({ kind: "classLabel", numClasses: count, names: names && [...names] });
}

/**
 * A picture with 8 bits a sample. Give it a handle or a path, the bytes of a PNG or a JPEG, or
 * pixels as `{ data, shape }`. A file that fits is stored as it is. `shape` is height, width and
 * channels, by default `[null, null, 3]`.
 */
export function image(
  options: { shape?: Shape; encodingFormat?: "png" | "jpeg" } = {},
): Feature<ImageInput, Pixels> {
  checkOptionNames("features.image", options, ["shape", "encodingFormat"]);
  const { shape = [null, null, 3], encodingFormat } = options;
  checkShape("image", shape);
  if (encodingFormat !== undefined && encodingFormat !== "png" && encodingFormat !== "jpeg") {
    refuse("image", `encodingFormat is "png" or "jpeg", but is ${describeValue(encodingFormat)}`);
  }
  const channels: Shape = encodingFormat === "jpeg" ? [1, 3] : [1, 3, 4];
  if (shape.length !== 3 || !channels.includes(shape[2]!)) {
    const rule = `the shape is height, width and ${channels.join(" or ")} channels`;
    refuse("image", `${rule}, but is ${formatShape(shape)}`);
  }
  return new Feature({ kind: "image", shape: [...shape], encodingFormat });
}

/**
 * Text, a scalar or a class label that may be `null`. It is stored as a list of zero or one value,
 * which is what TFDS shows, because `tfds.load` misreads TFDS's own optional values.
 */
export function nullable<Input, Output>(
  feature: Feature<Input, Output>,
): Feature<Input | null | undefined, Output | null> {
  if (!(feature instanceof Feature) || !canBeNullable(feature.spec)) {
    refuse("nullable", "it takes text(), scalar() or classLabel()");
  }
  return new Feature({ ...feature.spec, nullable: true });
}
