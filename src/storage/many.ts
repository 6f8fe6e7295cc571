// Runs an operation on many files, concurrently if the store is across a network.

import { mapAtOnce } from "../platform/concurrency.ts";
import { stat } from "./bytes.ts";
import { isInBucket } from "./folders.ts";
import { isDistant, joinLocation, storeFor } from "./location.ts";
import type { Stat } from "./store.ts";

const REQUESTS_AT_ONCE = 32;

/**
 * Returns the result of `work` for each item. If `location` is across a network, up to `most` calls
 * run at once. After a failure, no new call starts and the running ones are awaited.
 */
export function mapFiles<T, R>(
  location: string,
  items: Iterable<T>,
  work: (item: T, index: number) => Promise<R>,
  most = REQUESTS_AT_ONCE,
): Promise<R[]> {
  return mapAtOnce([...items], isDistant(location) ? most : 1, work);
}

/** Stats some files in a folder. In a bucket it uses a listing: one request per thousand files. */
export async function statAll(
  folder: string,
  names: readonly string[],
): Promise<(Stat | undefined)[]> {
  if (!isInBucket(folder)) {
    return mapFiles(folder, names, (name) => stat(joinLocation(folder, name)));
  }
  const found = new Map<string, Stat>();
  for await (const { name, ...facts } of storeFor(folder).list(folder)) found.set(name, facts);
  return names.map((name) => found.get(name));
}
