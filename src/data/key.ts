import { Buffer } from "node:buffer";
import { ShardlineError } from "../platform/errors.ts";
import { describeValue, quote } from "../platform/text.ts";
import { checkDepth, isPlainObject } from "./plain.ts";
import { encodeValue } from "./value_writer.ts";

/** What elements are grouped by. Keys are compared by value, and `1`, `1n` and `"1"` differ. */
export type Key = string | number | bigint | boolean | Uint8Array | readonly Key[];

/** Returns the canonical form of a key, which all equal keys share. Throws if it is not a key. */
export function toKey(value: unknown, depth = 0): Key {
  const type = typeof value;
  if (type === "string" || type === "bigint" || type === "boolean") return value as Key;
  if (type === "number") return value === 0 ? 0 : value as number;
  if (value instanceof Uint8Array) return new Uint8Array(value);
  checkDepth(depth);
  if (Array.isArray(value)) return Array.from(value, (part) => toKey(part, depth + 1));
  throw new ShardlineError(
    "a key is a string, a number, a bigint, a boolean, bytes or an array of these, " +
      `but ${depth === 0 ? "is" : "holds"} ${describeValue(value)}`,
  );
}

/** Makes a key from any serialisable value. The order of an object's fields is ignored. */
export function keyOfValue(value: unknown): Key {
  const isPrimitive = typeof value !== "object" && value !== undefined;
  return isPrimitive ? toKey(value) : encodeValue(withSortedFields(value, 0));
}

function withSortedFields(value: unknown, depth: number): unknown {
  checkDepth(depth);
  if (value === 0 || value instanceof Uint8Array) return toKey(value);
  if (Array.isArray(value)) return value.map((part) => withSortedFields(part, depth + 1));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.keys(value).sort().map((name) => [name, withSortedFields(value[name], depth + 1)]),
  );
}

/** Returns a string that is equal for two keys exactly when the keys are equal. */
function textOf(key: Key): string {
  if (typeof key === "string") return `s${key.length}:${key}`;
  if (typeof key !== "object") return `${typeof key === "bigint" ? "n" : "v"}${key};`;
  if (!(key instanceof Uint8Array)) return `[${key.map(textOf).join("")}]`;
  return `b${key.length}:${Buffer.from(key.buffer, key.byteOffset, key.length).toString("latin1")}`;
}

/** A map that compares arrays and bytes by value. */
export class KeyMap<K extends Key, V> extends Map<K, V> {
  readonly #objects = new Map<string, K>();

  #stored(key: K): K {
    if (typeof key !== "object" || key === null) return key;
    return this.#objects.get(textOf(toKey(key))) ?? key;
  }

  override get(key: K): V | undefined {
    return super.get(this.#stored(key));
  }

  override has(key: K): boolean {
    return super.has(this.#stored(key));
  }

  /** Adds a key that is not in the map yet. It must come from `toKey`. */
  insert(key: K, value: V): void {
    this.set(key, value);
    if (typeof key === "object") this.#objects.set(textOf(key), key);
  }
}

export function describeKey(key: Key): string {
  if (typeof key === "string") return quote(key);
  if (typeof key !== "object") return typeof key === "bigint" ? `${key}n` : String(key);
  if (!(key instanceof Uint8Array)) return `[${key.map(describeKey).join(", ")}]`;
  return `<${Buffer.from(key.subarray(0, 32)).toString("hex")}${key.length > 32 ? "…" : ""}>`;
}

/**
 * The natural order of numbers and bigints, strings, booleans, dates, bytes, and arrays of them.
 */
export function compareValues(a: unknown, b: unknown): number {
  const kind = orderedKind(a);
  if (kind === undefined || kind !== orderedKind(b)) {
    throw new ShardlineError(
      `${describeValue(a)} and ${describeValue(b)} have no natural order. Give a compare function`,
    );
  }
  if (kind === "bytes") return Buffer.compare(a as Uint8Array, b as Uint8Array);
  if (kind !== "array") return (a as number) < (b as number) ? -1 : Number(a! > b!);
  const [first, second] = [a as unknown[], b as unknown[]];
  for (let i = 0; i < first.length && i < second.length; i++) {
    const order = compareValues(first[i], second[i]);
    if (order !== 0) return order;
  }
  return first.length - second.length;
}

function orderedKind(value: unknown): string | undefined {
  if (typeof value === "number") return Number.isNaN(value) ? undefined : "number";
  if (typeof value === "bigint") return "number";
  if (typeof value === "string" || typeof value === "boolean") return typeof value;
  if (Array.isArray(value)) return "array";
  return value instanceof Date ? "date" : value instanceof Uint8Array ? "bytes" : undefined;
}
