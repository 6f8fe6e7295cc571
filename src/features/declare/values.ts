import {
  type ArrayOf,
  type Dtype,
  DTYPES,
  type ElementInput,
  type ElementOutput,
  needsBytes,
  type NumericArray,
} from "../dtype.ts";
import { Feature } from "../feature.ts";
import type { Tensor } from "../shapes.ts";
import { canBeNullable, type Encoding, formatShape, type Shape, unknownsIn } from "../spec.ts";
import { Declaration, type DocOptions } from "./declaration.ts";

type Nested<T> = readonly (T | Nested<T>)[];

export type TensorInput<D extends Dtype> =
  | Nested<ElementInput<D> | NumericArray>
  | NumericArray
  | { data: NumericArray | readonly ElementInput<D>[]; shape: readonly number[] };

interface TensorOptions<D, S> extends DocOptions {
  shape: S;
  dtype: D;
  /**
   * `"bytes"` stores the raw little-endian elements, and `"zlib"` compresses those. `"bytes"` is
   * the default where a list of values would not work: for float64, bfloat16 and complex numbers,
   * and when several dimensions vary.
   */
  encoding?: Encoding;
  /** Informational bounds, as used in reinforcement learning. They are not enforced. */
  minimum?: number;
  maximum?: number;
}

/** Text, stored as UTF-8. */
export function text(options: DocOptions = {}): Feature<string, string> {
  return new Feature({ kind: "text", ...new Declaration("text", options).doc });
}

/** One number, boolean or byte string. */
export function scalar<D extends Dtype>(
  dtype: D,
  options: DocOptions = {},
): Feature<ElementInput<D>, ElementOutput<D>> {
  const declared = new Declaration("scalar", options);
  return new Feature({ kind: "tensor", ...layoutOf(declared, { shape: [], dtype }) });
}

/** An array. Give it nested arrays, a flat typed array, or `{ data, shape }`. */
export function tensor<D extends Dtype, const S extends Shape>(
  options: TensorOptions<D, S>,
): S extends readonly [] ? Feature<ElementInput<D>, ElementOutput<D>>
  : Feature<TensorInput<D>, Tensor<ArrayOf<D>>>;
export function tensor(options: TensorOptions<Dtype, Shape>): Feature {
  const names = ["shape", "dtype", "encoding", "minimum", "maximum"];
  const declared = new Declaration("tensor", options, names);
  const { minimum, maximum } = options;
  for (const bound of [minimum, maximum]) {
    declared.expect(Number.isSafeInteger(bound ?? 0), "TFDS keeps a bound as an integer", bound);
  }
  return new Feature({ kind: "tensor", ...layoutOf(declared, options), minimum, maximum });
}

/** The part of a spec that tensor and audio features share. */
export function layoutOf<D extends Dtype>(
  declared: Declaration,
  options: TensorOptions<D, Shape>,
): { dtype: D; shape: Shape; encoding: Encoding } {
  const shape = declared.shape(options.shape);
  const { dtype } = options;
  declared.choice("the dtype", dtype, DTYPES);
  const isOpen = unknownsIn(shape) > 1;
  const { encoding = isOpen || needsBytes(dtype) ? "bytes" : "none" } = options;
  declared.choice("the encoding", encoding, ["none", "bytes", "zlib"]);
  if (isOpen && (encoding === "none" || dtype === "string")) {
    declared.refuse(
      `only one dimension may vary in a list, but the shape is ${formatShape(shape)}. ` +
        `Use nested sequences${dtype === "string" ? "" : `, or encoding: "bytes"`}`,
    );
  }
  if (dtype === "string" && encoding !== "none") declared.refuse("strings have no encoding");
  // A list of float64 is allowed, because some TFDS datasets use one. Encoding then fails for a
  // value that float32 would round.
  if (encoding === "none" && needsBytes(dtype) && dtype !== "float64") {
    declared.refuse(`${dtype} needs the encoding "bytes" or "zlib"`);
  }
  return { dtype, shape, encoding, ...declared.doc };
}

/**
 * Text, a scalar or a class label that may be `null`. It is stored as a list of zero or one value,
 * which is what TFDS shows, because `tfds.load` misreads TFDS's own optional values.
 */
export function nullable<Input, Output>(
  feature: Feature<Input, Output>,
): Feature<Input | null | undefined, Output | null> {
  if (feature instanceof Feature && canBeNullable(feature.spec)) {
    return new Feature({ ...feature.spec, nullable: true });
  }
  return new Declaration("nullable").refuse("it takes text(), scalar() or classLabel()");
}

/**
 * TFDS's `optional=True`: text, a scalar or a tensor of fixed shape that may be `null`. TFDS's
 * `as_dataset` replaces a missing value with the dtype's minimum, so `nullable` is safer.
 */
export function optional<Input, Output>(
  feature: Feature<Input, Output>,
): Feature<Input | null | undefined, Output | null> {
  const given = feature instanceof Feature ? feature.spec : undefined;
  // features.json cannot say that text is optional, and TFDS would then fail to read it.
  const spec = given?.kind === "text"
    ? { ...given, kind: "tensor", dtype: "string", shape: [], encoding: "none" } as const
    : given;
  const declared: Declaration = new Declaration("optional");
  if (spec?.kind !== "tensor" || spec.nullable || spec.shape.includes(null)) {
    declared.refuse("it takes text(), scalar() or a tensor() of fixed shape");
  }
  if (spec.encoding !== "none") {
    declared.refuse("TFDS cannot read an optional value that is stored as bytes. Use nullable");
  }
  return new Feature({ ...spec, optional: true });
}
