import { MiB } from "../../platform/text.ts";
import { BadText } from "../text/bad_text.ts";

/** The deepest allowed nesting of arrays and objects. Steps and encoders recurse over them. */
export const MAX_JSON_DEPTH = 512;

/**
 * The depth of longer text is checked before parsing, because a long series of brackets would fill
 * the heap.
 */
const MEASURE_FIRST = MiB;

/** Turns the text of one value into an element. It throws `SyntaxError` or `BadText`. */
export type JsonParser<T = unknown> = (text: string) => T;

/**
 * Like `JSON.parse`, but an integer beyond 2^53 becomes a bigint, nesting has a limit, and NaN and
 * the infinities are accepted unquoted, as Python writes them.
 */
export function parseJson(text: string): unknown {
  if (text.length > MEASURE_FIRST) checkDepth(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // The runtimes differ in how they fail on deep text.
    checkDepth(text);
    const strict = withoutBareWords(text);
    if (strict === text) throw error;
    return JSON.parse(strict, keepDigits);
  }
  return hasUnsafeInteger(value, 1) ? JSON.parse(text, keepDigits) : value;
}

/**
 * Like `parseJson`, but a float such as 1.0 is returned as a boxed `Number`, to distinguish it from
 * an integer.
 */
export function parseJsonKeepingFloats(text: string): unknown {
  const value = parseJson(text);
  if (!/\d(?:\.0+|[eE][-+]?\d+)\s*(?:[,}\]]|$)/.test(text)) return value;
  return JSON.parse(
    withoutBareWords(text),
    (name, part, context?: { source?: string }) =>
      Number.isSafeInteger(part) && /[.eE]/.test(context!.source!)
        ? Object(part)
        : keepDigits(name, part, context),
  );
}

/** A placeholder for NaN: a number that no real input contains, which `keepDigits` recognises. */
const NAN = "1.0e+09999";

function withoutBareWords(text: string): string {
  if (!text.includes("NaN") && !text.includes("Infinity")) return text;
  let inString = false;
  return text.replace(/\\.|"|\b(?:NaN|Infinity)\b/g, (token) => {
    if (token === '"') inString = !inString;
    return inString || token.length < 3 ? token : token === "NaN" ? NAN : "1e999";
  });
}

/**
 * Formats an error from a `JsonParser` about `subject`, such as "the line". Other errors are
 * rethrown.
 */
export function jsonFault(error: unknown, subject: string): string {
  if (error instanceof SyntaxError) return `${subject} is not one JSON value (${error.message})`;
  if (error instanceof BadText) return error.message;
  throw error;
}

function tooDeep(): BadText {
  return new BadText(`the JSON is nested deeper than the limit of ${MAX_JSON_DEPTH} levels`);
}

function checkDepth(text: string): void {
  let [depth, inString] = [0, false];
  for (let i = 0; i < text.length; i++) {
    const char = text[i];
    if (char === '"') inString = !inString;
    else if (inString) i += char === "\\" ? 1 : 0;
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > MAX_JSON_DEPTH) throw tooDeep();
  }
}

/** This also checks the depth, so it must not stop at the first unsafe integer. */
function hasUnsafeInteger(value: unknown, depth: number): boolean {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== "object" || value === null) return false;
  if (depth > MAX_JSON_DEPTH) throw tooDeep();
  let found = false;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) if (hasUnsafeInteger(value[i], depth + 1)) found = true;
    return found;
  }
  for (const name in value) {
    if (hasUnsafeInteger((value as Record<string, unknown>)[name], depth + 1)) found = true;
  }
  return found;
}

function keepDigits(_name: string, value: unknown, context?: { source?: string }): unknown {
  if (context?.source === NAN) return NaN;
  const digits = typeof value === "number" && !Number.isSafeInteger(value) && context?.source;
  return digits && /^-?\d+$/.test(digits) ? BigInt(digits) : value;
}
