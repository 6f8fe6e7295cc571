// Converts a tensor's elements to and from little-endian bytes, in NumPy's layout.

import { ShardlineError } from "../../platform/errors.ts";
import { plural } from "../../platform/text.ts";
import {
  ARRAYS,
  type Complex,
  type ComplexDtype,
  elementCheck,
  isComplex,
  mismatch,
  type NumericArray,
  type NumericDtype,
} from "../dtype.ts";

export interface RawElements {
  /** Bytes per element. */
  size: number;
  toBytes(values: ArrayLike<unknown>): Uint8Array;
  /** `bytes` must be at offset 0 of their own buffer, which the result may keep. */
  fromBytes(bytes: Uint8Array<ArrayBuffer>): ArrayLike<unknown>;
}

export function rawElements(dtype: NumericDtype | ComplexDtype): RawElements {
  const raw = isComplex(dtype)
    ? complex(dtype)
    : dtype === "float16" || dtype === "bfloat16"
    ? halves(dtype)
    : plain(dtype);
  return {
    ...raw,
    fromBytes(bytes) {
      if (bytes.length % raw.size === 0) return raw.fromBytes(bytes);
      throw new ShardlineError(`${plural(bytes.length, "byte")} do not make whole ${dtype} values`);
    },
  };
}

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function plain(dtype: NumericDtype): RawElements {
  const Kind = ARRAYS[dtype];
  // Floats are copied one by one to give NaN fixed bits, and booleans to check them.
  const verbatim = dtype.includes("int");
  return {
    size: Kind.BYTES_PER_ELEMENT,
    toBytes: (values) =>
      bytesOf(verbatim && values instanceof Kind ? values : toArray(dtype, values)),
    fromBytes: (bytes) => new Kind(bytes.buffer),
  };
}

const scratch = new DataView(new ArrayBuffer(4));

/** Conversions for 16-bit floats. They round to the nearest value, with ties to even. */
const HALVES = {
  float16: {
    toBits(value: number): number {
      scratch.setFloat16(0, value);
      return Number.isNaN(value) ? 0x7e00 : scratch.getUint16(0);
    },
    fromBits(bits: number): number {
      scratch.setUint16(0, bits);
      return scratch.getFloat16(0);
    },
  },
  bfloat16: {
    toBits(value: number): number {
      scratch.setFloat32(0, value);
      const bits = scratch.getUint32(0);
      return Number.isNaN(value) ? 0x7fc0 : bits + 0x7fff + (bits >>> 16 & 1) >>> 16;
    },
    fromBits(bits: number): number {
      scratch.setUint32(0, bits << 16);
      return scratch.getFloat32(0);
    },
  },
};

export function roundToHalf(dtype: keyof typeof HALVES, value: number): number {
  return HALVES[dtype].fromBits(HALVES[dtype].toBits(value));
}

function halves(dtype: keyof typeof HALVES): RawElements {
  const { toBits, fromBits } = HALVES[dtype];
  const check = elementCheck(dtype);
  return {
    size: 2,
    toBytes: (values) => bytesOf(Uint16Array.from(values, (one) => toBits(check(one) as number))),
    fromBytes: (bytes) => Float32Array.from(new Uint16Array(bytes.buffer), fromBits),
  };
}

function complex(dtype: ComplexDtype): RawElements {
  const parts = plain(dtype === "complex64" ? "float32" : "float64");
  return {
    size: 2 * parts.size,
    toBytes: (values) =>
      parts.toBytes(
        Array.from(values).flatMap((value) => {
          const { re, im } = (value ?? {}) as Partial<Complex>;
          if (re === undefined || im === undefined) throw mismatch("{ re, im }", value);
          return [re, im];
        }),
      ),
    fromBytes(bytes) {
      const numbers = parts.fromBytes(bytes);
      const at = (_: unknown, i: number): unknown => ({
        re: numbers[2 * i],
        im: numbers[2 * i + 1],
      });
      return Array.from({ length: numbers.length / 2 }, at);
    },
  };
}

const checks = new Map<NumericDtype, ReturnType<typeof elementCheck>>();

/** Converts values to the dtype's typed array, and checks each one. */
export function toArray(dtype: NumericDtype, values: ArrayLike<unknown>): NumericArray {
  if (!checks.has(dtype)) checks.set(dtype, elementCheck(dtype));
  const check = checks.get(dtype)!;
  const array = new ARRAYS[dtype](values.length);
  const convert = dtype.endsWith("int64") ? BigInt : Number;
  for (let i = 0; i < values.length; i++) {
    const value = convert(check(values[i]));
    if (!Number.isNaN(value)) array[i] = value;
    else if (dtype !== "float64") new Uint32Array(array.buffer)[i] = 0x7fc00000;
    else new BigUint64Array(array.buffer)[i] = 0x7ff8n << 48n;
  }
  return array;
}
