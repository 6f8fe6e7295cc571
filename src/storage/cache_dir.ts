import { homedir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { toLocation } from "./location.ts";

/** The user's cache directory, for data that Shardline can compute or download again. */
export function resolveCacheDir(cacheDir?: string | URL): string {
  const { SHARDLINE_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  return toLocation(
    cacheDir || SHARDLINE_CACHE_DIR ||
      join(XDG_CACHE_HOME || join(homedir(), ".cache"), "shardline"),
  );
}
