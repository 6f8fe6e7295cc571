// The forms in which users give a tensor, and their shapes.

import { ShardlineError } from "../platform/errors.ts";
import { plural } from "../platform/text.ts";
import { mismatch, type NumericArray } from "./dtype.ts";
import { fitsShape, formatShape, type Shape, unknownsIn } from "./spec.ts";

/** A tensor that was read: its elements in row-major order, and its dimensions. */
export interface Tensor<Data = NumericArray> {
  data: Data;
  shape: number[];
}

/** An array or a typed array. */
export interface List extends ArrayLike<unknown> {
  slice(start: number, end: number): List;
}

export function isList(value: unknown): value is List {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

export function isTensor(value: unknown): value is Tensor<List> {
  const { data, shape } = (value ?? {}) as Partial<Tensor<unknown>>;
  return isList(data) && Array.isArray(shape) &&
    shape.every((size) => Number.isSafeInteger(size) && size >= 0);
}

/** The number of elements in a shape, counting a variable dimension as 1. */
export function elementsIn(shape: Shape): number {
  return shape.reduce((product: number, size) => product * (size ?? 1), 1);
}

/** Returns the declared shape, with its variable dimension, if any, computed from `count`. */
export function shapeFor(count: number, declared: Shape): number[] {
  const fixed = elementsIn(declared);
  if (count === fixed || (declared.includes(null) && count % fixed === 0)) {
    return declared.map((size) => size ?? (count && count / fixed));
  }
  throw new ShardlineError(`${plural(count, "value")} cannot have shape ${formatShape(declared)}`);
}

/** Takes any accepted form of tensor, and checks its shape. */
export function toTensor(value: unknown, declared: Shape): Tensor<List> {
  if (Array.isArray(value) && declared.length > 1) return fromNested(value, declared);
  if (isList(value) && unknownsIn(declared) < 2) {
    return { data: value, shape: shapeFor(value.length, declared) };
  }
  if (!isTensor(value)) {
    const flat = unknownsIn(declared) < 2 ? ", a typed array" : "";
    throw mismatch(`nested arrays${flat} or { data, shape }`, value);
  }
  if (!fitsShape(value.shape, declared)) throw shapeMismatch(declared, value.shape);
  shapeFor(value.data.length, value.shape);
  return value;
}

function fromNested(value: unknown[], declared: Shape): Tensor<List> {
  const data: unknown[] = [];
  const sizes = [...declared];
  const visit = (part: unknown, depth: number): void => {
    if (!isList(part) || part.length !== (sizes[depth] ??= part.length)) {
      const expected = `${sizes[depth] ?? "a list of"} items in dimension ${depth}`;
      throw mismatch(`${expected} of shape ${formatShape(declared)}`, part);
    }
    for (let i = 0; i < part.length; i++) {
      if (depth + 1 < sizes.length) visit(part[i], depth + 1);
      else data.push(part[i]);
    }
  };
  visit(value, 0);
  return { data, shape: sizes.map((size) => size ?? 0) };
}

/** The slices of a tensor along its first dimension. Those of a vector are its elements. */
export function unstack({ data, shape }: Tensor<List>): ArrayLike<unknown> {
  const [count = 0, ...rest] = shapeFor(data.length, shape);
  if (shape.length === 0) throw mismatch("a list", data[0]);
  if (rest.length === 0) return data;
  const size = elementsIn(rest);
  return Array.from({ length: count }, (_, i) => ({
    data: data.slice(i * size, (i + 1) * size),
    shape: [...rest],
  }));
}

export function shapeMismatch(declared: Shape, found: Shape): ShardlineError {
  return new ShardlineError(
    `expected shape ${formatShape(declared)}, but found ${formatShape(found)}`,
  );
}
