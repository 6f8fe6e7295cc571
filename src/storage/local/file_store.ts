import * as fs from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { uniqueName } from "../../platform/digest.ts";
import { codeOf } from "../../platform/errors.ts";
import type { Part, Store } from "../store.ts";
import { attempt, fileError } from "./errors.ts";
import { listFiles, statFile } from "./listing.ts";
import { FileWriter } from "./writer.ts";

/**
 * A swap takes microseconds, so a guard folder that exists for this long is from a dead process.
 */
const STALE_GUARD_MS = 2000;

/**
 * The local disk. Calls are synchronous inside, because a worker has nothing else to do and a
 * trip through the thread pool costs more than most reads. No file stays open between two reads.
 */
export const fileStore: Store = {
  stat: (path) => attempt("read", path, () => statFile(path)),

  read: (path, offset, target) =>
    attempt(
      "read",
      path,
      () => withOpen(path, (descriptor) => fill(descriptor, { offset, target })),
    ),

  readParts: (path, parts) =>
    attempt(
      "read",
      path,
      () =>
        withOpen(
          path,
          (descriptor) => parts.every((part) => fill(descriptor, part) === part.target.length),
        ),
    ),

  write: (path, { durable = false, append = false } = {}) =>
    attempt("write", path, () => new FileWriter(path, durable, append)),

  async *list(folder, accept = () => true) {
    if ((await this.stat(folder))?.kind === "folder") yield* listFiles(folder, accept);
  },

  async delete(path) {
    await fs.promises.rm(path, { recursive: true, force: true }).catch((error: unknown) => {
      throw fileError("delete", path, error);
    });
  },

  copy: (from, to) =>
    attempt("write", to, () => {
      fs.mkdirSync(dirname(to), { recursive: true });
      try {
        fs.linkSync(from, to);
      } catch {
        // Some file systems have no hard links.
        fs.copyFileSync(from, to);
        withOpen(to, fs.fsyncSync, "r+");
      }
    }),

  move: (from, to) =>
    attempt("write", to, () => {
      fs.mkdirSync(dirname(to), { recursive: true });
      if (statFile(from)?.kind === "folder") syncFolders(from);
      fs.renameSync(from, to);
      syncFolder(dirname(to));
    }),

  createIfAbsent: (path, bytes) =>
    attempt("write", path, () =>
      withDraft(path, bytes, (draft) =>
        unlessTaken(() => {
          try {
            fs.linkSync(draft, path);
          } catch (error) {
            if (codeOf(error) === "EEXIST") throw error;
            // Without hard links, creation is still exclusive, but a kill can leave the file
            // truncated.
            fs.writeFileSync(path, bytes, { flag: "wx" });
          }
        }))),

  async compareAndSwap(path, expected, next) {
    const guard = `${path}.swapping`;
    const takeGuard = (): boolean | undefined =>
      fs.existsSync(path) ? unlessTaken(() => fs.mkdirSync(guard)) : undefined;
    for (let waited = 0;; waited += 5) {
      const taken = await attempt("write", path, takeGuard);
      if (taken === undefined) return false;
      if (taken) break;
      if (waited % STALE_GUARD_MS === 0 && waited > 0) await this.delete(guard);
      await sleep(5);
    }
    return attempt("write", path, () => {
      try {
        if (!fs.existsSync(path) || !fs.readFileSync(path).equals(expected)) return false;
        if (next) withDraft(path, next, (draft) => fs.renameSync(draft, path));
        else fs.unlinkSync(path);
        return true;
      } finally {
        fs.rmSync(guard, { recursive: true, force: true });
      }
    });
  },
};

function fill(descriptor: number, { offset, target }: Part): number {
  let done = 0;
  while (done < target.length) {
    const wanted = Math.min(target.length - done, 2 ** 30);
    const count = fs.readSync(descriptor, target, done, wanted, offset + done);
    if (count === 0) break;
    done += count;
  }
  return done;
}

function withOpen<T>(path: string, use: (descriptor: number) => T, flags = "r"): T {
  const descriptor = fs.openSync(path, flags);
  try {
    return use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function withDraft<T>(path: string, bytes: Uint8Array, use: (draft: string) => T): T {
  const draft = `${path}.${uniqueName()}.draft`;
  fs.mkdirSync(dirname(path), { recursive: true });
  try {
    fs.writeFileSync(draft, bytes);
    return use(draft);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

function unlessTaken(create: () => void): boolean {
  try {
    create();
    return true;
  } catch (error) {
    if (codeOf(error) === "EEXIST") return false;
    throw error;
  }
}

/** Syncs a folder's entries to disk. Windows and some network file systems cannot. */
function syncFolder(folder: string): void {
  if (process.platform === "win32") return;
  try {
    withOpen(folder, fs.fsyncSync);
  } catch (error) {
    if (codeOf(error) !== "EINVAL" && codeOf(error) !== "ENOTSUP") throw error;
  }
}

function syncFolders(folder: string): void {
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) syncFolders(`${folder}/${entry.name}`);
  }
  syncFolder(folder);
}
