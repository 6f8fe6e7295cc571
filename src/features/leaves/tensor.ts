import { deflate, inflate } from "../../formats/compression/zlib.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { plural } from "../../platform/text.ts";
import type { ByteWriter } from "../../platform/wasm/byte_writer.ts";
import {
  type ComplexDtype,
  type Dtype,
  elementCheck,
  mismatch,
  type NumericDtype,
} from "../dtype.ts";
import { elementsIn, type List, shapeFor, toTensor, unstack } from "../shapes.ts";
import { formatShape, type TensorSpec, unknownsIn } from "../spec.ts";
import * as wire from "../wire.ts";
import { rawElements, roundToHalf, toArray } from "./raw_elements.ts";

export type TensorLayout = Pick<TensorSpec, "dtype" | "shape" | "encoding">;

/**
 * A tensor with several variable dimensions reads back as its elements only, because its shape is
 * stored in a separate entry.
 */
export function tensorLeaf(layout: TensorLayout): wire.Leaf {
  return layout.encoding === "none" ? listedLeaf(layout) : rawLeaf(layout);
}

/** Returns a function that turns a flat list of elements into a scalar or a tensor. */
function shaper({ dtype, shape }: TensorLayout): (data: ArrayLike<unknown>) => unknown {
  if (unknownsIn(shape) > 1) return (data) => data;
  if (shape.length > 0) return (data) => ({ data, shape: shapeFor(data.length, shape) });
  return dtype === "bool" ? (data) => Boolean(wire.only(data)) : wire.only;
}

function rawLeaf(layout: TensorLayout): wire.Leaf {
  const { dtype, shape, encoding } = layout;
  const { size, toBytes, fromBytes } = rawElements(dtype as NumericDtype | ComplexDtype);
  const toValue = shaper(layout);
  const maxBytes = shape.includes(null) ? undefined : size * elementsIn(shape);
  return wire.bytesLeaf(
    (out, value) => {
      const values = shape.length === 0 ? [value] : toTensor(value, shape).data;
      // Reserving first makes a tensor that is too large fail before it is converted.
      if (encoding === "bytes") out.reserve(values.length * size);
      const bytes = toBytes(values);
      wire.writeBytes(out, encoding === "zlib" ? deflate(bytes) : bytes);
    },
    (bytes) => toValue(fromBytes(encoding === "zlib" ? inflate(bytes, maxBytes) : bytes.slice())),
  );
}

function listedLeaf(layout: TensorLayout): wire.Leaf {
  const { dtype, shape } = layout;
  const { list, writeOne, readAll } = listedElements(dtype);
  const toValue = shaper(layout);
  const read: wire.Leaf["read"] = (input) => toValue(readAll(input));
  if (shape.length === 0) {
    const convert = dtype === "bool" ? Boolean : (value: unknown) => value;
    return {
      list,
      write: writeOne,
      read,
      readMany: (input) => Array.from(readAll(input), convert),
    };
  }
  return {
    list,
    read,
    write(out, value) {
      const { data } = toTensor(value, shape);
      // Each element takes at least one byte, so a tensor that is too large fails here, early.
      out.reserve(data.length);
      for (let i = 0; i < data.length; i++) writeOne(out, data[i]);
    },
    readMany(input, count) {
      const data = readAll(input);
      if (data.length === 0) return [];
      const stacked = [shape.includes(null) ? count ?? null : null, ...shape];
      if (unknownsIn(stacked) < 2) {
        return unstack({ data, shape: shapeFor(data.length, stacked) }) as unknown[];
      }
      throw new ShardlineError(
        `${plural(data.length, "value")} are not enough to determine the shape ${
          formatShape(stacked)
        }`,
      );
    },
  };
}

interface ListedElements {
  list: number;
  writeOne(out: ByteWriter, value: unknown): void;
  readAll(input: wire.WireReader): List;
}

const STRINGS: ListedElements = {
  list: wire.BYTES_LIST,
  writeOne(out, value) {
    if (typeof value === "string") wire.writeText(out, value);
    else if (value instanceof Uint8Array) wire.writeBytes(out, value);
    else throw mismatch("a string or a Uint8Array", value);
  },
  readAll: (input) => input.byteStrings().map(wire.textOrBytes),
};

function listedElements(given: Dtype): ListedElements {
  if (given === "string") return STRINGS;
  const dtype = given as NumericDtype;
  const check = elementCheck(dtype);
  if (!dtype.includes("float")) {
    const unsigned = (value: number | bigint): bigint => BigInt.asUintN(64, BigInt(value));
    return {
      list: wire.INT64_LIST,
      writeOne: (out, value) => wire.writeInteger(out, check(value)),
      readAll: (input) =>
        toArray(dtype, dtype === "uint64" ? input.integers().map(unsigned) : input.integers()),
    };
  }
  const [wide, half] = [dtype === "float64", dtype === "float16"];
  return {
    list: wire.FLOAT_LIST,
    writeOne(out, value) {
      const number = check(value) as number;
      if (wide && !Object.is(Math.fround(number), number)) {
        throw new ShardlineError(`${number} would be rounded to float32. Use encoding: "bytes"`);
      }
      wire.writeFloat(out, half ? roundToHalf("float16", number) : number);
    },
    readAll: (input) => toArray(dtype, input.floats()),
  };
}
