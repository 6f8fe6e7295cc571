// One call for each of many files.

import { mapAtOnce } from "../platform/concurrency.ts";
import { stat } from "./bytes.ts";
import { isInBucket } from "./folders.ts";
import { isDistant, joinLocation, storeFor } from "./location.ts";
import type { Stat } from "./store.ts";

const REQUESTS_AT_ONCE = 32;

/**
 * Gives the result of `work` for each item. Where `location` is distant, up to `most` calls are under
 * way at once. After a failure none starts, and none is left running.
 */
export function mapFiles<T, R>(
  location: string,
  items: Iterable<T>,
  work: (item: T, index: number) => Promise<R>,
  most = REQUESTS_AT_ONCE,
): Promise<R[]> {
  return mapAtOnce([...items], isDistant(location) ? most : 1, work);
}

/** What `stat` says of some files in a folder. A bucket tells of a thousand in one request. */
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
