// Operations that only a local disk supports: links, permissions and synchronous reads.

import { chmodSync, existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { fileError } from "./errors.ts";

/** Resolves symbolic links in the part of a path that exists. A URL is returned unchanged. */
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
let driverFiles: ReadonlyMap<string, Uint8Array> | undefined;

/**
 * The files that `readAtOnce` has read in this thread. They are sent to workers on other machines,
 * which cannot fetch them synchronously.
 */
export function filesReadAtOnce(): ReadonlyMap<string, Uint8Array> {
  return lastRead;
}

/** Makes `readAtOnce` return the driver's copies of these files. */
export function setFilesReadAtOnce(files: ReadonlyMap<string, Uint8Array>): void {
  driverFiles = files;
}

export function readAtOnce(path: string): Uint8Array {
  try {
    const bytes = driverFiles?.get(path) ?? readFileSync(path);
    lastRead.set(path, bytes);
    return bytes;
  } catch (error) {
    throw fileError("read", path, error);
  }
}
