import { Buffer } from "node:buffer";
import { ShardlineError } from "../platform/errors.ts";
import { describeValue } from "../platform/text.ts";
import { checkDepth, isPlainObject } from "./plain.ts";

/**
 * Serialises to JSON without losing digits or entries. A bigint is written as a number, a date in
 * ISO 8601, a map as an object, a set or typed array as an array, and a `Uint8Array` as
 * `{"base64": …}`. NaN and the infinities, which JSON lacks, are written as strings.
 */
export function toJson(value: unknown, depth = 0): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "number") {
    return !Number.isFinite(value) ? `"${value}"` : Object.is(value, -0) ? "-0.0" : String(value);
  }
  if (typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (value === null || value === undefined) return "null";
  checkDepth(depth);
  if (isPlainObject(value)) return members(Object.entries(value), depth);
  if (value instanceof Uint8Array) return `{"base64":"${Buffer.from(value).toString("base64")}"}`;
  if (Array.isArray(value) || value instanceof Set || isTypedArray(value)) {
    return `[${Array.from(value, (item) => toJson(item, depth + 1)).join(",")}]`;
  }
  if (value instanceof Map) return members(namedEntries(value), depth);
  if (value instanceof Date) return `"${isoText(value)}"`;
  const advice = Symbol.asyncIterator in Object(value) ? ". Read it with toArray()" : "";
  throw new ShardlineError(
    `it holds ${describeValue(value)}, which JSON cannot represent${advice}`,
  );
}

export function isTypedArray(value: unknown): value is ArrayLike<unknown> & Iterable<unknown> {
  return ArrayBuffer.isView(value) && !(value instanceof DataView);
}

export function isoText(date: Date): string {
  if (Number.isNaN(date.getTime())) throw new ShardlineError("it holds an invalid Date");
  return date.toISOString();
}

function members(entries: [string, unknown][], depth: number): string {
  let text = "";
  for (const [name, part] of entries) {
    if (part !== undefined) {
      text += `${text && ","}${JSON.stringify(name)}:${toJson(part, depth + 1)}`;
    }
  }
  return `{${text}}`;
}

function namedEntries(map: Map<unknown, unknown>): [string, unknown][] {
  const named = new Map<string, unknown>();
  for (const [key, part] of map) named.set(typeof key === "string" ? key : toJson(key), part);
  if (named.size === map.size) return [...named];
  throw new ShardlineError("it holds a Map with two keys that are the same as text");
}
