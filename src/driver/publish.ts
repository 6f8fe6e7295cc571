import { ShardlineError } from "../base/errors.ts";
import { remove, stat } from "../store/bytes.ts";
import { inheritPermissions } from "../store/file_paths.ts";
import { storeFor } from "../store/location.ts";
import { sayWaiting, withLock } from "../store/lock.ts";
import type { Reporter } from "./reporter.ts";

/** A folder that appears whole or not at all. All three are on one file system. */
export interface Destination {
  directory: string;
  /** The new folder before it is renamed into place. */
  staging: string;
  /** The old folder, between the two renames that replace it. */
  replaced: string;
}

/** Renames the staged folder into place. Whatever was there stays whole until then. */
export async function publish({ directory, staging, replaced }: Destination): Promise<void> {
  const store = storeFor(directory);
  await remove(replaced);
  if (await stat(directory)) {
    inheritPermissions(staging, directory);
    await store.move(directory, replaced);
  }
  await store.move(staging, directory);
}

/** Puts the old folder back if a process died between the two renames of `publish`. */
export async function undoHalfPublished(
  { directory, staging, replaced }: Destination,
): Promise<void> {
  if (await stat(directory) || !await stat(replaced) || !await stat(staging)) return;
  await storeFor(directory).move(replaced, directory);
}

/**
 * Holds a lock while `work` runs. `activity` is what a holder is doing, as in "building mnist".
 * `work` calls `confirm` before it publishes.
 */
export function whileLocked<T>(
  location: string,
  { activity, reporter, signal }: { activity: string; reporter: Reporter; signal?: AbortSignal },
  work: (confirm: () => Promise<void>) => Promise<T>,
): Promise<T> {
  const options = { signal, onWait: sayWaiting(reporter, activity) };
  return withLock(location, options, (lock) =>
    work(async () => {
      if (await lock.renew()) return;
      throw new ShardlineError(
        `Cannot publish, because another process has taken over ${activity}`,
      );
    }));
}
