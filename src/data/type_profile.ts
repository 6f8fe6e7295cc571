// A profile records which kinds of value occur in each column and nested field of a collection's
// rows, for type inference. Profiles of parts can be merged in any order.

import { ShardlineError } from "../platform/errors.ts";
import { describeValue, formatCount } from "../platform/text.ts";
import type { CellType } from "./column_type.ts";
import { isTypedArray } from "./json.ts";
import { checkDepth, isPlainObject } from "./plain.ts";

export const MAX_COLUMNS = 100_000;
/** A nested object with more distinct names than this is treated as a map, whose keys are data. */
const MAX_FIELDS = 1000;

export const KIND = {
  bool: 1,
  /** From 0 up to 2^53. */
  natural: 2,
  negative: 4,
  /** An integer beyond 2^53, which a float would round. */
  long: 8,
  /** From 2^63 up to 2^64. */
  unsigned: 16,
  /** An integer beyond 64 bits. */
  huge: 32,
  float: 64,
  text: 128,
  bytes: 256,
  date: 512,
  list: 1024,
  object: 2048,
  /** An object with more than `MAX_FIELDS` distinct names. */
  map: 4096,
} as const;

const INTEGERS = KIND.natural | KIND.negative | KIND.long | KIND.unsigned | KIND.huge;

export interface TypeProfile {
  /** The number of values that are not null. */
  count: number;
  kinds: number;
  /** The items of lists, and whether one of them is null. */
  items?: TypeProfile;
  hasNullItem?: boolean;
  fields?: Map<string, TypeProfile>;
}

export function newTypeProfile(): TypeProfile {
  return { count: 0, kinds: 0 };
}

export function toRow(element: unknown): Record<string, unknown> {
  if (isPlainObject(element)) return element;
  throw new ShardlineError(`expected an object of columns, but found ${describeValue(element)}`);
}

export function kindOfInteger(value: bigint): number {
  const size = value < 0n ? -value : value;
  const sign = value < 0n ? KIND.negative : KIND.natural;
  if (size <= 2n ** 53n) return sign;
  if (BigInt.asIntN(64, value) === value) return sign | KIND.long;
  return BigInt.asUintN(64, value) === value ? KIND.unsigned : KIND.huge;
}

function kindOf(value: unknown): number {
  if (typeof value === "string") return KIND.text;
  if (typeof value === "number") {
    if (!Number.isSafeInteger(value) || Object.is(value, -0)) return KIND.float;
    return value < 0 ? KIND.negative : KIND.natural;
  }
  if (typeof value === "bigint") return kindOfInteger(value);
  if (typeof value === "boolean") return KIND.bool;
  if (isPlainObject(value)) return KIND.object;
  if (value instanceof Uint8Array) return KIND.bytes;
  if (Array.isArray(value) || isTypedArray(value)) return KIND.list;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return KIND.date;
  // Readers box a float that is written as 1.0, to distinguish it from an integer.
  if (value instanceof Number) return KIND.float;
  throw new ShardlineError(`it holds ${describeValue(value)}, which no column can store`);
}

/** Adds a value to a profile. Boxed numbers inside the value are unboxed in place. */
export function observe(profile: TypeProfile, value: unknown, depth = 0): void {
  if (value === null || value === undefined) return;
  const kind = kindOf(value);
  profile.count++;
  profile.kinds |= kind;
  if (kind !== KIND.list && kind !== KIND.object) return;
  checkDepth(depth);
  const parts = value as Record<string | number, unknown>;
  if (kind === KIND.list) {
    const items = profile.items ??= newTypeProfile();
    for (let i = 0; i < (parts.length as number); i++) {
      const item = parts[i];
      if (item === null || item === undefined) profile.hasNullItem = true;
      observe(items, item, depth + 1);
      if (item instanceof Number) parts[i] = Number(item);
    }
    return;
  }
  for (const name of Object.keys(parts)) {
    const part = parts[name];
    observe(fieldOf(profile, name, depth), part, depth + 1);
    if (part instanceof Number) parts[name] = Number(part);
  }
}

function fieldOf(profile: TypeProfile, name: string, depth: number): TypeProfile {
  if (profile.kinds & KIND.map) return newTypeProfile();
  const fields = profile.fields ??= new Map();
  let field = fields.get(name);
  if (field) return field;
  if (depth === 0 && fields.size === MAX_COLUMNS) {
    throw new ShardlineError(`the rows have more than ${formatCount(MAX_COLUMNS)} columns`);
  }
  fields.set(name, field = newTypeProfile());
  if (depth > 0 && fields.size > MAX_FIELDS) {
    profile.kinds |= KIND.map;
    profile.fields = undefined;
  }
  return field;
}

/** Merges `other` into `profile`, and returns `profile`. */
export function mergeTypeProfiles(
  profile: TypeProfile,
  other: TypeProfile,
  depth = 0,
): TypeProfile {
  profile.count += other.count;
  profile.kinds |= other.kinds;
  profile.hasNullItem ||= other.hasNullItem;
  if (other.items) mergeTypeProfiles(profile.items ??= newTypeProfile(), other.items, depth + 1);
  for (const [name, field] of other.fields ?? []) {
    mergeTypeProfiles(fieldOf(profile, name, depth), field, depth + 1);
  }
  if (profile.kinds & KIND.map) profile.fields = undefined;
  return profile;
}

/** The type that holds each of these kinds of number exactly, if there is one. */
export function numberTypeOf(kinds: number): "int64" | "uint64" | "float64" | undefined {
  if (kinds & ~(INTEGERS | KIND.float) || kinds & KIND.huge) return undefined;
  if (kinds & KIND.float) return kinds & (KIND.long | KIND.unsigned) ? undefined : "float64";
  if (!(kinds & KIND.unsigned)) return "int64";
  return kinds & KIND.negative ? undefined : "uint64";
}

/** The type of a column of single values, or undefined for lists, objects or mixed kinds. */
export function cellTypeOf({ kinds }: TypeProfile): CellType | undefined {
  if (kinds === 0 || kinds === KIND.text) return "text";
  if (kinds === KIND.bool) return "bool";
  if (kinds === KIND.bytes) return "bytes";
  return kinds === KIND.date ? "timestamp" : numberTypeOf(kinds);
}

/** Describes the kinds for a message, as in "text and integers". */
export function describeKinds({ kinds }: TypeProfile): string {
  const long = KIND.long | KIND.unsigned | KIND.huge;
  const names: [number, string][] = [
    [KIND.text, "text"],
    [KIND.bool, "booleans"],
    [
      INTEGERS,
      kinds & KIND.huge
        ? "integers beyond 64 bits"
        : kinds & long
        ? "integers beyond 2^53"
        : "integers",
    ],
    [kinds & KIND.unsigned ? KIND.negative : 0, "negative ones"],
    [KIND.float, "floats"],
    [KIND.bytes, "bytes"],
    [KIND.date, "dates"],
    [KIND.list, "lists"],
    [
      KIND.object,
      kinds & KIND.map ? `objects with more than ${formatCount(MAX_FIELDS)} names` : "objects",
    ],
  ];
  return names.filter(([bits]) => kinds & bits).map(([, name]) => name).join(" and ");
}
