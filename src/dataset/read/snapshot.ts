// A dataset in a bucket is replaced file by file. So a reader takes a snapshot of the files' stamps
// when it opens the dataset, and later rejects any file that differs.

import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { stat, statOfFile } from "../../storage/bytes.ts";
import { isInBucket } from "../../storage/folders.ts";
import { joinLocation, storeFor } from "../../storage/location.ts";
import type { Stat } from "../../storage/store.ts";

/** The files of one build, by name. */
export type Snapshot = ReadonlyMap<string, Stat>;

/** Retry, because a conversion that adds a format also changes the listing, but only briefly. */
const TRIES = 3;

export function replacedMeanwhile(directory: string): ShardlineError {
  return new ShardlineError(
    `Cannot read ${displayPath(directory)}: it was replaced or removed while it was read`,
  );
}

async function takeSnapshot(directory: string): Promise<Snapshot> {
  const files = new Map<string, Stat>();
  const listing = storeFor(directory).list(directory, (name) => !name.startsWith("."));
  for await (const { name, ...facts } of listing) files.set(name, facts);
  return files;
}

/**
 * Returns the result of `read`. In a bucket, it is from the same complete build as the snapshot.
 */
export async function withSnapshot<T>(
  directory: string,
  read: () => Promise<T>,
): Promise<[T, Snapshot | undefined]> {
  if (!isInBucket(directory)) return [await read(), undefined];
  let before = await takeSnapshot(directory);
  for (let tries = 0; tries < TRIES && before.has(INFO_FILE); tries++) {
    const reading = read();
    await Promise.allSettled([reading]);
    const after = await takeSnapshot(directory);
    const isSame = after.size === before.size &&
      [...before].every(([name, { stamp }]) => after.get(name)?.stamp === stamp);
    if (isSame) return [await reading, after];
    before = after;
  }
  throw replacedMeanwhile(directory);
}

/** Stats a file of a dataset, and throws if it no longer matches the snapshot. */
export async function statInBuild(
  directory: string,
  file: string,
  snapshot: Snapshot | undefined,
): Promise<Stat> {
  const location = joinLocation(directory, file);
  if (!snapshot) return statOfFile(location);
  const found = await stat(location);
  if (found?.stamp !== snapshot.get(file)?.stamp) throw replacedMeanwhile(directory);
  return found ?? statOfFile(location);
}
