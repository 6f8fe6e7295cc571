// The cache of unpacked bundles: checking that a folder is complete, and evicting unused ones.

import { lstat, readdir, readFile, rename, rm, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { uniqueName } from "../../../src/platform/digest.ts";
import { codeOf } from "../../../src/platform/errors.ts";
import { type BundleFiles, hashOf } from "./format.ts";

const SEAL_FILE = "seal.json";
const DAY_MS = 24 * 60 * 60 * 1000;
const KEEP_BUNDLE_MS = 30 * DAY_MS;
/** How long to keep the drafts that a killed process left behind. */
const KEEP_DRAFT_MS = DAY_MS;

/**
 * The hash of each of the bundle's own files. Installed files are many, so only their size is kept.
 */
type Seal = [name: string, expected: string | number][];

export async function seal(folder: string, files: BundleFiles): Promise<void> {
  const all: Seal = [];
  const visit = async (below: string): Promise<void> => {
    for (const entry of await readdir(join(folder, below), { withFileTypes: true })) {
      const name = below + entry.name;
      const own = files.get(name);
      if (entry.isDirectory()) await visit(`${name}/`);
      else all.push([name, own ? await hashOf(own) : (await lstat(join(folder, name))).size]);
    }
  };
  await visit("");
  await writeFile(join(folder, SEAL_FILE), JSON.stringify(all));
}

export async function stateOf(folder: string): Promise<"absent" | "damaged" | "whole"> {
  if (!await lstat(folder).catch(() => undefined)) return "absent";
  try {
    await lstat(join(folder, "node_modules"));
    const all: Seal = JSON.parse(await readFile(join(folder, SEAL_FILE), "utf8"));
    for (const [name, expected] of all) {
      const path = join(folder, name);
      const found = typeof expected === "string"
        ? await hashOf(await readFile(path))
        : (await lstat(path)).size;
      if (found !== expected) return "damaged";
    }
    return all.length > 0 ? "whole" : "damaged";
  } catch {
    return "damaged";
  }
}

export async function markUsed(folder: string): Promise<void> {
  // The folder may be missing, or the cache may be read-only.
  await utimes(folder, new Date(), new Date()).catch(() => {});
}

/** Renames the folder before deleting it, so that no process ever sees it half deleted. */
export async function discard(folder: string): Promise<void> {
  const aside = `${folder}.${uniqueName()}.draft`;
  try {
    await rename(folder, aside);
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
  await rm(aside, { recursive: true, force: true });
}

export async function dropUnused(cache: string): Promise<void> {
  for (const name of await readdir(cache)) {
    if (!/^[\da-f]{64}-/.test(name)) continue;
    const path = join(cache, name);
    const isLeftOver = name.includes(".");
    try {
      const idle = Date.now() - (await lstat(path)).mtimeMs;
      if (idle < (isLeftOver ? KEEP_DRAFT_MS : KEEP_BUNDLE_MS)) continue;
      await (isLeftOver ? rm(path, { recursive: true }) : discard(path));
    } catch {
      // Another process removed it first, or the next process will try again.
    }
  }
}
