// The folders of unpacked bundles: whether one is whole, and when it goes.

import { lstat, readdir, readFile, rename, rm, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { uniqueName } from "../../../src/platform/digest.ts";
import { codeOf } from "../../../src/platform/errors.ts";
import { type BundleFiles, hashOf } from "./format.ts";

const SEAL_FILE = "seal.json";
const DAY_MS = 24 * 60 * 60 * 1000;
const KEEP_BUNDLE_MS = 30 * DAY_MS;
/** For what a killed process left. */
const KEEP_DRAFT_MS = DAY_MS;

/** The hash of each of the bundle's own files. Installed ones are many, so they have their size. */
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
  // It may be absent, or in a cache that can only be read.
  await utimes(folder, new Date(), new Date()).catch(() => {});
}

/** No process ever sees half of the folder under its name. */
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
      // Another process was first, or the next one will try again.
    }
  }
}
