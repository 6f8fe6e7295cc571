// Helpers for plain data: recognising plain objects, limiting nesting depth, and deep freezing.

import { ShardlineError } from "../platform/errors.ts";
import { contentsOf, Group } from "./group.ts";

/** Deeper than any real value, and shallow enough for every runtime's stack. */
const MAX_DEPTH = 1000;

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export function checkDepth(depth: number): void {
  if (depth <= MAX_DEPTH) return;
  throw new ShardlineError(`it contains itself, or is nested more than ${MAX_DEPTH} deep`);
}

/** Deeply freezes arrays, plain objects, maps and sets. `what` names the value in errors. */
export function freeze<T>(value: T, what: string): T {
  const throwing = {
    value(): never {
      throw new ShardlineError(`${what} cannot be changed, because each worker has its own copy`);
    },
  };
  const [seen, pending] = [new Set<unknown>(), [value as unknown]];
  const visit = (part: unknown): void => {
    if (typeof part === "object" && part !== null && !seen.has(part)) pending.push(part);
  };
  while (pending.length > 0) {
    const next = pending.pop();
    if (next instanceof Group) visit((contentsOf(next) as { values?: unknown }).values);
    const isTable = next instanceof Map || next instanceof Set;
    if (!isTable && !Array.isArray(next) && !isPlainObject(next)) continue;
    // An object that is already frozen may still contain unfrozen objects, or contain itself.
    if (Object.isFrozen(next)) seen.add(next);
    else if (isTable) {
      for (const name of ["set", "add", "delete", "clear"]) {
        if (name in next) Object.defineProperty(next, name, throwing);
      }
    }
    Object.freeze(next);
    for (const part of isTable ? next.values() : Object.values(next)) visit(part);
  }
  return value;
}
