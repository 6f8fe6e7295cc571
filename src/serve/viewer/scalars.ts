// Single values and tensors as text.

import { Buffer } from "node:buffer";
import type { Complex, Dtype } from "../../features/dtype.ts";
import { elementsIn, type Tensor } from "../../features/shapes.ts";
import type { Labels } from "../../features/spec.ts";
import { shorten } from "../../platform/html/markup.ts";
import { formatBytes } from "../../platform/text.ts";

export function labelName(id: number, { names }: Labels): string {
  return names?.[id] ?? (id === -1 ? "no label" : String(id));
}

/** Formats a number with the fewest digits that identify it uniquely in its dtype. */
export function formatNumber(number: number, dtype: Dtype): string {
  if (Object.is(number, -0)) return "-0";
  if (/float(16|32)|complex64/.test(dtype)) {
    for (let digits = 1; digits < 10; digits++) {
      const short = Number(number.toPrecision(digits));
      if (Math.fround(short) === number) return String(short);
    }
  }
  return String(number);
}

export function formatHex(bytes: Uint8Array, most: number): string {
  const start = Buffer.from(bytes.subarray(0, most)).toString("hex").replace(/..\B/g, "$& ");
  return bytes.length > most ? `${start} …` : start;
}

export function formatElement(value: unknown, dtype: Dtype): string {
  if (dtype === "bool") return String(Boolean(value));
  if (typeof value === "number") return formatNumber(value, dtype);
  if (typeof value === "string") return JSON.stringify(shorten(value, 60));
  if (value instanceof Uint8Array) return `<${formatBytes(value.length)}>`;
  if (typeof value !== "object") return String(value);
  const { re, im } = value as Complex;
  return `${formatNumber(re, dtype)}${im < 0 ? "-" : "+"}${formatNumber(Math.abs(im), dtype)}i`;
}

/** Nested lists, of which about `room` characters are written. An ellipsis marks each cut. */
export function formatTensor(
  { data, shape }: Tensor<ArrayLike<unknown>>,
  dtype: Dtype,
  room: number,
): string {
  // Truncate long rows too, so that a matrix shows more than its first row.
  const widest = shape.length > 1 && room > 500 ? 16 : Infinity;
  const nest = (depth: number, start: number): string => {
    if (depth === shape.length) {
      const text = formatElement(data[start], dtype);
      room -= text.length + 2;
      return text;
    }
    const [parts, stride] = [[] as string[], elementsIn(shape.slice(depth + 1))];
    const isRow = depth === shape.length - 1;
    room -= 2;
    while (parts.length < shape[depth]! && room > 0 && !(isRow && parts.length >= widest)) {
      parts.push(nest(depth + 1, start + parts.length * stride));
    }
    if (parts.length < shape[depth]!) parts.push("…");
    return `[${parts.join(isRow ? ", " : `,\n${" ".repeat(depth + 1)}`)}]`;
  };
  return nest(0, 0);
}
