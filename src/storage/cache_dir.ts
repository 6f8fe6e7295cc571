import { homedir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { toLocation } from "./location.ts";

/** Where this user's Shardline keeps what it can make or fetch again. */
export function resolveCacheDir(cacheDir?: string | URL): string {
  const { SHARDLINE_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  return toLocation(
    cacheDir || SHARDLINE_CACHE_DIR ||
      join(XDG_CACHE_HOME || join(homedir(), ".cache"), "shardline"),
  );
}
