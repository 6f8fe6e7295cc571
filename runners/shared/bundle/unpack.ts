import { mkdir, realpath, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import process from "node:process";
import { uniqueName } from "../../../src/platform/digest.ts";
import { codeOf, ShardlineError } from "../../../src/platform/errors.ts";
import { quote } from "../../../src/platform/text.ts";
import { fileError } from "../../../src/storage/local/errors.ts";
import { logWaiting, withLock } from "../../../src/storage/lock.ts";
import { discard, dropUnused, markUsed, seal, stateOf } from "./cache.ts";
import { FORMAT_VERSION, hashOf, MANIFEST_FILE, splitFiles } from "./format.ts";
import { type InstallOptions, installPackages } from "./install.ts";

export interface UnpackOptions extends InstallOptions {
  hash: string;
  /** Called only if the cache lacks the bundle. */
  fetch: () => Promise<Uint8Array>;
  /**
   * Must be on this machine's disk. If paths lead to the driver's disk, use the process's own
   * folder.
   */
  cacheDir: string;
}

/** Returns a local folder that holds a bundle and its packages, for `useBundledCode`. */
export async function unpackCode(options: UnpackOptions): Promise<string> {
  const { hash, runScripts, log, signal } = options;
  if (!/^[\da-f]{64}$/.test(hash)) {
    throw new ShardlineError(`Cannot fetch the job's code: ${quote(hash)} is not a SHA-256`);
  }
  signal?.throwIfAborted();
  const cache = resolve(options.cacheDir, `bundles-v${FORMAT_VERSION}`);
  // Machines of several kinds may share a home folder.
  const name = [hash, process.platform, process.arch, runScripts ? "scripts" : "plain"].join("-");
  const folder = join(cache, name);
  try {
    await markUsed(folder);
    if (await stateOf(folder) !== "whole") {
      await mkdir(cache, { recursive: true });
      const onWait = logWaiting({ log }, "unpacking the job's code");
      await withLock(`${folder}.lock`, { signal, onWait }, () => fill(folder, options));
    }
    await dropUnused(cache);
    return await realpath(folder);
  } catch (error) {
    // File errors are recognised by their `path`, which a full disk's error lacks.
    const { path = codeOf(error) === "ENOSPC" ? cache : undefined } = Object(error);
    throw codeOf(error) && typeof path === "string" ? fileError("write", path, error) : error;
  }
}

async function fill(folder: string, options: UnpackOptions): Promise<void> {
  const state = await stateOf(folder);
  if (state === "whole") return;
  if (state === "damaged") {
    options.log("The cached copy of the job's code is damaged. Fetching it again");
  }
  const bytes = await options.fetch();
  if (await hashOf(bytes) !== options.hash) {
    throw new ShardlineError(
      "The job's code arrived damaged: its SHA-256 is not the one announced. Check the network",
    );
  }
  const files = splitFiles(bytes);
  // The installer of a process that was killed may still be writing, so no draft is used twice.
  const draft = `${folder}.${uniqueName()}.draft`;
  try {
    // Without a node_modules folder, Bun would download any package that an import cannot find.
    await mkdir(join(draft, "node_modules"), { recursive: true });
    for (const [name, contents] of files) {
      await mkdir(dirname(join(draft, name)), { recursive: true });
      await writeFile(join(draft, name), contents);
    }
    const manifest = JSON.parse(new TextDecoder().decode(files.get(MANIFEST_FILE)));
    await installPackages(draft, manifest, options);
    await seal(draft, files);
    options.signal?.throwIfAborted();
    await discard(folder);
    await rename(draft, folder);
  } finally {
    await rm(draft, { recursive: true, force: true, maxRetries: 3 });
  }
}
