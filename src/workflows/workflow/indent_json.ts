import { toJson } from "../../data/json.ts";
import { checkDepth, isPlainObject } from "../../data/plain.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";

const LINE_WIDTH = 100;

function indented(value: unknown, depth: number): string {
  checkDepth(depth);
  const isList = Array.isArray(value);
  const isFlat = isList && value.every((item) => typeof item === "number" || item === null);
  if (isFlat || (!isList && !isPlainObject(value))) return toJson(value);
  const parts = isList
    ? Array.from(value, (item) => indented(item, depth + 1))
    : Object.entries(value).filter(([, part]) => part !== undefined)
      .map(([name, part]) => `${JSON.stringify(name)}: ${indented(part, depth + 1)}`);
  const [open, close] = isList ? "[]" : "{}";
  const margin = "  ".repeat(depth);
  const width = parts.reduce((sum, { length }) => sum + length + 2, margin.length);
  if (parts.length === 0 || (depth > 0 && width < LINE_WIDTH && !parts.join().includes("\n"))) {
    return `${open}${parts.join(", ")}${close}`;
  }
  return `${open}\n${parts.map((part) => `${margin}  ${part}`).join(",\n")}\n${margin}${close}`;
}

/** The text of the file `name`, for people to read. A list of numbers takes one line. */
export function indentJson(name: string, value: unknown): string {
  try {
    return `${indented(value, 0)}\n`;
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    throw new ShardlineError(`Cannot write ${quote(name)}: ${error.message}`);
  }
}
