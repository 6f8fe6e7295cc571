import { ShardlineError } from "../base/errors.ts";
import { plural } from "../base/text.ts";
import type { ByteWriter } from "../codec/byte_writer.ts";
import { ARRAYS, elementCheck, mismatch, type NumericArray, type NumericDtype } from "./dtype.ts";
import { fitsShape, formatShape, type Shape, type TensorSpec } from "./spec.ts";
import * as wire from "./wire.ts";

/** A tensor that was read: its elements in row-major order, and its dimensions. */
export interface Tensor<Data = NumericArray> {
  data: Data;
  shape: number[];
}

/** The elements of one dtype in one encoding. */
interface Elements {
  list: number;
  writeOne(out: ByteWriter, value: unknown): void;
  writeAll(out: ByteWriter, values: ArrayLike<unknown>): void;
  readAll(input: wire.WireReader): ArrayLike<unknown>;
}

export function tensorLeaf({ dtype, shape, encoding }: TensorSpec): wire.Leaf {
  const { list, writeOne, writeAll, readAll } = dtype === "string"
    ? strings()
    : (encoding === "bytes" ? rawNumbers : listedNumbers)(dtype);
  if (shape.length === 0) {
    const convert = dtype === "bool" ? Boolean : (value: unknown) => value;
    return { list, write: writeOne, read: (input) => convert(wire.only(readAll(input))) };
  }
  return {
    list,
    write: (out, value) => writeAll(out, flatten(value, shape)),
    read(input): Tensor<unknown> {
      const data = readAll(input);
      return { data, shape: shapeFor(data.length, shape) };
    },
  };
}

function oneByOne(list: number, writeOne: Elements["writeOne"]): Omit<Elements, "readAll"> {
  return {
    list,
    writeOne,
    writeAll(out, values) {
      // Each element takes a byte at the least, so this refuses a huge tensor at once.
      out.reserve(values.length);
      for (let i = 0; i < values.length; i++) writeOne(out, values[i]);
    },
  };
}

function strings(): Elements {
  return {
    ...oneByOne(wire.BYTES_LIST, (out, value) => {
      if (typeof value === "string") wire.writeText(out, value);
      else if (value instanceof Uint8Array) wire.writeBytes(out, value);
      else throw mismatch("a string or a Uint8Array", value);
    }),
    readAll: (input) => input.byteStrings().map(wire.textOrBytes),
  };
}

function listedNumbers(dtype: NumericDtype): Elements {
  const check = elementCheck(dtype);
  if (dtype !== "float32" && dtype !== "float64") {
    const unsigned = (value: number | bigint): bigint => BigInt.asUintN(64, BigInt(value));
    return {
      ...oneByOne(wire.INT64_LIST, (out, value) => wire.writeInteger(out, check(value))),
      readAll: (input) =>
        toArray(dtype, dtype === "uint64" ? input.integers().map(unsigned) : input.integers()),
    };
  }
  const wide = dtype === "float64";
  return {
    ...oneByOne(wire.FLOAT_LIST, (out, value) => {
      const number = check(value) as number;
      if (wide && !Object.is(Math.fround(number), number)) {
        throw new ShardlineError(`${number} would be rounded to float32. Use encoding: "bytes"`);
      }
      wire.writeFloat(out, number);
    }),
    readAll: (input) => toArray(dtype, input.floats()),
  };
}

function rawNumbers(dtype: NumericDtype): Elements {
  const Kind = ARRAYS[dtype];
  // Floats are copied one by one to give NaN fixed bits, and booleans to check them.
  const verbatim = dtype.includes("int");
  const writeAll: Elements["writeAll"] = (out, values) => {
    out.reserve(values.length * Kind.BYTES_PER_ELEMENT);
    const array = verbatim && values instanceof Kind ? values : toArray(dtype, values);
    wire.writeBytes(out, new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
  };
  return {
    list: wire.BYTES_LIST,
    writeAll,
    writeOne: (out, value) => writeAll(out, [value]),
    readAll(input) {
      const bytes = wire.only(input.byteStrings());
      if (bytes.length % Kind.BYTES_PER_ELEMENT === 0) return new Kind(bytes.slice().buffer);
      throw new ShardlineError(`${plural(bytes.length, "byte")} do not make whole ${dtype} values`);
    },
  };
}

const checks = new Map<NumericDtype, ReturnType<typeof elementCheck>>();

function toArray(dtype: NumericDtype, values: ArrayLike<unknown>): NumericArray {
  if (!checks.has(dtype)) checks.set(dtype, elementCheck(dtype));
  const check = checks.get(dtype)!;
  const array = new ARRAYS[dtype](values.length);
  const convert = dtype.endsWith("int64") ? BigInt : Number;
  for (let i = 0; i < values.length; i++) {
    const value = convert(check(values[i]));
    if (!Number.isNaN(value)) array[i] = value;
    else if (dtype === "float32") new Uint32Array(array.buffer)[i] = 0x7fc00000;
    else new BigUint64Array(array.buffer)[i] = 0x7ff8n << 48n;
  }
  return array;
}

/** The declared shape with its varying dimension worked out. */
function shapeFor(count: number, declared: Shape): number[] {
  const fixed = declared.reduce((product: number, size) => product * (size ?? 1), 1);
  if (declared.includes(null) ? count % fixed === 0 : count === fixed) {
    return declared.map((size) => size ?? count / fixed);
  }
  throw new ShardlineError(`${plural(count, "value")} cannot have shape ${formatShape(declared)}`);
}

function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

/** The elements of any accepted form of tensor, in row-major order, once its shape is checked. */
function flatten(value: unknown, declared: Shape): ArrayLike<unknown> {
  if (Array.isArray(value) && declared.length > 1) {
    const elements: unknown[] = [];
    const sizes = [...declared];
    const visit = (part: unknown, depth: number): void => {
      if (!isList(part) || part.length !== (sizes[depth] ??= part.length)) {
        const expected = `${sizes[depth] ?? "a list of"} items in dimension ${depth}`;
        throw mismatch(`${expected} of shape ${formatShape(declared)}`, part);
      }
      for (let i = 0; i < part.length; i++) {
        if (depth + 1 < sizes.length) visit(part[i], depth + 1);
        else elements.push(part[i]);
      }
    };
    visit(value, 0);
    return elements;
  }
  if (isList(value)) {
    shapeFor(value.length, declared);
    return value;
  }
  const { data, shape } = (value ?? {}) as Partial<Tensor<unknown>>;
  if (!isList(data) || !Array.isArray(shape)) {
    throw mismatch("nested arrays, a typed array or { data, shape }", value);
  }
  if (!fitsShape(shape, declared)) throw shapeMismatch(declared, shape);
  shapeFor(data.length, shape);
  return data;
}

export function shapeMismatch(declared: Shape, found: Shape): ShardlineError {
  return new ShardlineError(
    `expected shape ${formatShape(declared)}, but found ${formatShape(found)}`,
  );
}
