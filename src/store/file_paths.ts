// What only a local disk has: links, permissions, and reading without a wait.

import { chmodSync, existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { fileError } from "./file_errors.ts";

/** The path without links, as far as it exists. A URL passes through untouched. */
export function realLocation(location: string): string {
  if (!isAbsolute(location) || dirname(location) === location) return location;
  if (existsSync(location)) return realpathSync(location);
  return join(realLocation(dirname(location)), basename(location));
}

/** Gives a folder the permissions of the one that it is about to replace. */
export function inheritPermissions(successor: string, predecessor: string): void {
  try {
    chmodSync(successor, statSync(predecessor).mode);
  } catch {
    // Some file systems have no permissions.
  }
}

export function readAtOnce(path: string): Uint8Array {
  try {
    return readFileSync(path);
  } catch (error) {
    throw fileError("read", path, error);
  }
}
