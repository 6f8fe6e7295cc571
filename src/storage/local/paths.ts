// What only a local disk has: links, permissions, and reading without a wait.

import { chmodSync, existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { fileError } from "./errors.ts";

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

const lastRead = new Map<string, Uint8Array>();
let carried: ReadonlyMap<string, Uint8Array> | undefined;

/** What `readAtOnce` has given in this thread. Another machine cannot ask for it without a wait. */
export function filesReadAtOnce(): ReadonlyMap<string, Uint8Array> {
  return lastRead;
}

/** Makes `readAtOnce` give the driver's files. */
export function setFilesReadAtOnce(files: ReadonlyMap<string, Uint8Array>): void {
  carried = files;
}

export function readAtOnce(path: string): Uint8Array {
  try {
    const bytes = carried?.get(path) ?? readFileSync(path);
    lastRead.set(path, bytes);
    return bytes;
  } catch (error) {
    throw fileError("read", path, error);
  }
}
