// Reads many small ranges of one file efficiently.

import { mapAtOnce } from "../platform/concurrency.ts";
import { KiB } from "../platform/text.ts";
import { readExactly, shrank } from "./bytes.ts";
import { isDistant, storeFor } from "./location.ts";
import type { Part } from "./store.ts";

const REQUESTS_AT_ONCE = 8;

/** Reading through a gap of this many bytes costs about as much as another read does. */
export function bridgedGap(location: string): number {
  return isDistant(location) ? 256 * KiB : 4 * KiB;
}

/** Fills each part from a range that the file is known to have. */
export async function readParts(location: string, parts: readonly Part[]): Promise<void> {
  const store = storeFor(location);
  if (store.readParts) {
    if (!await store.readParts(location, parts)) throw shrank(location);
    return;
  }
  await mapAtOnce(
    parts,
    REQUESTS_AT_ONCE,
    ({ offset, target }) => readExactly(location, offset, target),
  );
}
