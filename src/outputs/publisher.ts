import type { Reporter } from "../engine/driver/reporter.ts";
import { ShardlineError } from "../platform/errors.ts";
import { remove, stat } from "../storage/bytes.ts";
import { copiesOnServer, copyAll, linkFile } from "../storage/copies.ts";
import { isInBucket } from "../storage/folders.ts";
import { inheritPermissions } from "../storage/local/paths.ts";
import { joinLocation, storeFor } from "../storage/location.ts";
import { logWaiting, withLock } from "../storage/lock.ts";
import { mapFiles } from "../storage/many.ts";
import { markFinished, markUnfinished, UNFINISHED_FILE } from "../storage/unfinished.ts";

/** A folder that is published atomically. All its paths are in one store and file system. */
export interface Destination {
  directory: string;
  /** The new folder before it is put into place. */
  staging: string;
  /** The old folder, between the two renames that replace it on a disk. */
  replaced: string;
  /**
   * The file that marks the folder as complete. In a bucket it is deleted first and written last.
   */
  seal: string;
  /** The same for a dataset within the folder. It is deleted second and written second to last. */
  innerSeal?: string;
}

/** Maps each file's final name to its current location. */
export type Sources = ReadonlyMap<string, string>;

/**
 * Recreates the staging folder with these files. If a bucket's server can copy them to their final
 * names, they are not staged, but returned for `publish`.
 */
export async function stageFiles(
  { staging }: Pick<Destination, "staging">,
  files: Sources,
  copy = linkFile,
): Promise<Sources> {
  await remove(staging);
  if ([...files.values()].every((from) => copiesOnServer(from, staging))) return files;
  await copyAll([...files].map(([name, from]) => [from, joinLocation(staging, name)]), copy);
  return new Map();
}

/**
 * Replaces a folder with the staged files and the `unstaged`. `confirm` may throw to cancel this
 * before anything is changed.
 */
export async function publish(
  destination: Destination,
  unstaged: Sources,
  confirm: () => Promise<void>,
): Promise<void> {
  const { directory, staging, replaced } = destination;
  if (isInBucket(directory)) return publishInBucket(destination, unstaged, confirm);
  await confirm();
  const store = storeFor(directory);
  await remove(replaced);
  // The old folder stays intact until the rename.
  if (await stat(directory)) {
    inheritPermissions(staging, directory);
    await store.move(directory, replaced);
  }
  await store.move(staging, directory);
}

/**
 * Publishes file by file. The folder never holds files of two builds, and has its `seal` file only
 * while it is complete. The sources are kept, so an interrupted call can be repeated.
 */
async function publishInBucket(
  { directory, staging, seal, innerSeal }: Destination,
  unstaged: Sources,
  confirm: () => Promise<void>,
): Promise<void> {
  const files = new Map(unstaged);
  for (const name of await namesBelow(staging)) files.set(name, joinLocation(staging, name));
  const old = await namesBelow(directory);
  await confirm();
  await markUnfinished(directory, [...old, ...files.keys()]);
  const final = (name: string): string => joinLocation(directory, name);
  const seals = innerSeal ? [seal, innerSeal] : [seal];
  for (const name of seals) if (old.includes(name)) await remove(final(name));
  const stale = old.filter((name) => !seals.includes(name) && name !== UNFINISHED_FILE);
  await mapFiles(directory, stale, (name) => remove(final(name)));
  await copyAll(
    [...files].filter(([name]) => !seals.includes(name)).map(([name, from]) => [from, final(name)]),
  );
  // Copying may have taken long enough for the lock to be lost.
  await confirm();
  for (const name of seals.toReversed()) {
    if (files.has(name)) await linkFile(files.get(name)!, final(name));
  }
  await markFinished(directory);
}

function namesBelow(folder: string): Promise<string[]> {
  return Array.fromAsync(storeFor(folder).list(folder), ({ name }) => name);
}

/** Puts the old folder back if a process died between the two renames of `publish`. */
export async function undoHalfPublished(
  { directory, staging, replaced }: Destination,
): Promise<void> {
  if (isInBucket(directory)) return;
  if (await stat(directory) || !await stat(replaced) || !await stat(staging)) return;
  await storeFor(directory).move(replaced, directory);
}

/**
 * Holds a lock while `work` runs. `activity` is what the holder is doing, as in "building mnist".
 * `work` must call `confirm` before it publishes, to check that the lock is still held.
 */
export function whileLocked<T>(
  location: string,
  { activity, reporter, signal }: { activity: string; reporter: Reporter; signal?: AbortSignal },
  work: (confirm: () => Promise<void>) => Promise<T>,
): Promise<T> {
  const options = { signal, onWait: logWaiting(reporter, activity) };
  return withLock(location, options, (lock) =>
    work(async () => {
      if (await lock.renew()) return;
      throw new ShardlineError(
        `Cannot publish, because another process has taken over ${activity}`,
      );
    }));
}
