import { messageOf, ShardlineError } from "../../platform/errors.ts";
import { displayPath, escapeUnit } from "../../platform/text.ts";
import { readIfPresent } from "../../storage/bytes.ts";

/**
 * Writes JSON as TFDS does, with sorted keys and in ASCII alone, so that Python reads it under any
 * locale.
 */
export function formatJson(value: unknown, indent: number): string {
  const sorted = (_: string, part: unknown): unknown =>
    typeof part === "object" && part !== null && !Array.isArray(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => a < b ? -1 : 1))
      : part;
  return inAscii(JSON.stringify(value, sorted, indent));
}

export function inAscii(json: string): string {
  return json.replace(/[\u0080-\uffff]/g, escapeUnit);
}

/** Reads a JSON file and passes it to `interpret`. Errors are rethrown with the file's name. */
export async function readJson<Raw, T>(
  location: string,
  interpret: (json: Raw) => T,
  parse: (text: string) => unknown = JSON.parse,
): Promise<T | undefined> {
  const bytes = await readIfPresent(location);
  try {
    return bytes && interpret(parse(new TextDecoder().decode(bytes)) as Raw);
  } catch (error) {
    const reason = error instanceof ShardlineError ? "" : "it is damaged: ";
    throw new ShardlineError(`Cannot read ${displayPath(location)}: ${reason}${messageOf(error)}`);
  }
}
