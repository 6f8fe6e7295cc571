import { ShardlineError } from "../platform/errors.ts";
import { describeValue } from "../platform/text.ts";

/** The array that holds each numeric dtype. Not every runtime has one for 16-bit floats. */
export const ARRAYS = {
  bool: Uint8Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  float16: Float32Array,
  bfloat16: Float32Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

export type NumericDtype = keyof typeof ARRAYS;
export type ComplexDtype = "complex64" | "complex128";

/** The type of a scalar, or of a tensor's elements, by TensorFlow's name. */
export type Dtype = NumericDtype | ComplexDtype | "string";

export const DTYPES: readonly string[] = [
  ...Object.keys(ARRAYS),
  "complex64",
  "complex128",
  "string",
];

/** An element of a complex dtype. */
export interface Complex {
  re: number;
  im: number;
}

/** What one element of a dtype may be given as. */
export type ElementInput<D extends Dtype> = D extends "string" ? string | Uint8Array
  : D extends "bool" ? boolean
  : D extends "int64" | "uint64" ? bigint | number
  : D extends ComplexDtype ? Complex
  : number;

/** What a scalar of a dtype reads back as. Strings that are not UTF-8 come back as bytes. */
export type ElementOutput<D extends Dtype> = D extends "int64" | "uint64" ? bigint
  : ElementInput<D>;

/** What holds the elements of a tensor that was read. */
export type ArrayOf<D extends Dtype> = D extends NumericDtype ? (typeof ARRAYS)[D]["prototype"]
  : ElementOutput<D>[];

export type NumericArray = ArrayOf<NumericDtype>;

export function isComplex(dtype: Dtype): dtype is ComplexDtype {
  return dtype.startsWith("complex");
}

/** Whether a dtype must be stored as bytes, because tf.train.Example has only 32-bit floats. */
export function needsBytes(dtype: Dtype): boolean {
  return dtype === "float64" || dtype === "bfloat16" || isComplex(dtype);
}

/** The smallest magnitude that each narrow float type rounds to infinity. */
const OVERFLOWS: Partial<Record<Dtype, number>> = {
  float16: 65520,
  bfloat16: 2 ** 128 - 2 ** 119 - 2 ** 103,
  float32: 2 ** 128 - 2 ** 103,
};

export function mismatch(expected: string, found: unknown): ShardlineError {
  return new ShardlineError(`expected ${expected}, but found ${describeValue(found)}`);
}

/** The largest value of an integer dtype. */
export function maxValueOf(dtype: NumericDtype): bigint {
  const bits = 8 * ARRAYS[dtype].BYTES_PER_ELEMENT;
  return (1n << BigInt(dtype.startsWith("u") ? bits : bits - 1)) - 1n;
}

/** Returns a function that accepts the values that a dtype can hold, and throws for all others. */
export function elementCheck(dtype: NumericDtype): (value: unknown) => number | bigint {
  if (dtype === "bool") {
    return (value) => {
      if (value === true || value === 1) return 1;
      if (value === false || value === 0) return 0;
      throw mismatch("true or false", value);
    };
  }
  if (dtype.includes("float")) {
    const narrow = dtype !== "float64";
    const overflow = OVERFLOWS[dtype] ?? Infinity;
    return (value) => {
      // JSON Lines gives a bigint for a large float that was written without a point.
      const isFloat = typeof value === "bigint" && Number.isFinite(Number(value));
      if (isFloat && (narrow || BigInt(Number(value)) === value)) value = Number(value);
      if (typeof value !== "number") throw mismatch(`a number (${dtype})`, value);
      if (Math.abs(value) >= overflow && Number.isFinite(value)) {
        throw new ShardlineError(`${value} is beyond the range of ${dtype}`);
      }
      return value;
    };
  }
  const most = maxValueOf(dtype);
  const least = dtype.startsWith("u") ? 0n : -most - 1n;
  const [low, high] = [Number(least), Number(most)];
  return (value) => {
    if (Number.isSafeInteger(value)) {
      if (value as number >= low && value as number <= high) return value as number;
    } else if (typeof value === "bigint") {
      if (value >= least && value <= most) return value;
    } else if (!Number.isInteger(value)) {
      throw mismatch(`an integer (${dtype})`, value);
    } else if (dtype.endsWith("64")) {
      throw new ShardlineError(`${value} is beyond 2^53 and may have lost digits. Use a bigint`);
    }
    throw new ShardlineError(`${value} is beyond the range of ${dtype}, ${least} to ${most}`);
  };
}
