// What only a local disk has: links and permissions. A URL passes through untouched.

import { chmodSync, existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";

/** The path without links, as far as it exists. */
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
