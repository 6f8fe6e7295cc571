// Checks of the parameters of our own components.

import { checkDepth, isPlainObject } from "../../data/plain.ts";
import { checkOption } from "../../platform/options.ts";

/** Refuses a value that is given and breaks its rule. `rule` follows "must be". */
export function expectOf<T>(
  owner: string,
  name: string,
  value: T | undefined,
  rule: string,
  holds: (value: T) => boolean,
): void {
  checkOption(`${name} of ${owner}`, value, rule, holds);
}

export function isName(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}

export function areNames(value: unknown): value is string[] {
  return Array.isArray(value) && value.length > 0 && value.every(isName) &&
    new Set(value).size === value.length;
}

export function checkName(owner: string, name: string, value: unknown): void {
  expectOf(owner, name, value, "a name", isName);
}

export function checkNames(owner: string, name: string, value: unknown): void {
  expectOf(owner, name, value, "a list of different names", areNames);
}

export function checkSwitch(owner: string, name: string, value: unknown): void {
  expectOf(owner, name, value, "true or false", (given) => typeof given === "boolean");
}

/** Whether a value survives a JSON round trip unchanged. */
export function isJson(value: unknown, depth = 0): boolean {
  checkDepth(depth);
  if (Array.isArray(value)) return Array.from(value).every((item) => isJson(item, depth + 1));
  if (!isPlainObject(value)) {
    return value === null || ["string", "boolean"].includes(typeof value) || Number.isFinite(value);
  }
  return Object.values(value).every((part) => part === undefined || isJson(part, depth + 1));
}
