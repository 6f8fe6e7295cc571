import { messageOf } from "../base/errors.ts";
import type { Collection } from "../dataflow/collection.ts";
import type { FilePattern } from "./listing.ts";
import { lineFormat } from "./read_lines.ts";
import { BadText } from "./text_file.ts";
import { type TextOptions, textSource } from "./text_source.ts";

/**
 * The values of JSON Lines files. Blank lines are passed over, and an integer beyond 2^53 becomes
 * a bigint. `T` is the caller's claim, and is not checked.
 */
export function readJsonl<T = Record<string, unknown>>(
  pattern: FilePattern,
  options: TextOptions & { keyed: true },
): Collection<[string, T]>;
export function readJsonl<T = Record<string, unknown>>(
  pattern: FilePattern,
  options?: TextOptions & { keyed?: false },
): Collection<T>;
export function readJsonl(pattern: FilePattern, options: TextOptions = {}): Collection<unknown> {
  return textSource("readJsonl", pattern, options, lineFormat(parseLine));
}

function parseLine(line: string): unknown {
  try {
    const value = JSON.parse(line);
    return hasUnsafeInteger(value) ? JSON.parse(line, keepDigits) : value;
  } catch (error) {
    if (line.trim() === "") return undefined;
    // Files that were joined with `cat` keep their byte-order marks.
    if (line.startsWith("\ufeff")) return parseLine(line.slice(1));
    if (error instanceof RangeError) throw new BadText("the JSON is nested too deeply");
    throw new BadText(`the line is not one JSON value (${messageOf(error)})`);
  }
}

function hasUnsafeInteger(value: unknown): boolean {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== "object" || value === null) return false;
  if (Array.isArray(value)) return value.some(hasUnsafeInteger);
  for (const name in value) {
    if (hasUnsafeInteger((value as Record<string, unknown>)[name])) return true;
  }
  return false;
}

function keepDigits(_name: string, value: unknown, context?: { source?: string }): unknown {
  const digits = typeof value === "number" && !Number.isSafeInteger(value) && context?.source;
  return digits && /^-?\d+$/.test(digits) ? BigInt(digits) : value;
}
