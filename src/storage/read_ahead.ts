// Prefetches small files. Each file in a bucket or on a coordinator costs a round trip, so a task's
// next files are fetched while it works. Nothing is fetched until the task reads a file, since it
// may need only their names.

import { ShardlineError } from "../platform/errors.ts";
import { displayPath, MiB } from "../platform/text.ts";
import { isInBucket } from "./folders.ts";
import { isDistant, isRemote, pinLocation, storeFor } from "./location.ts";
import { noteOutage } from "./outage.ts";
import type { Stat } from "./store.ts";

const SMALL_BYTES = MiB;
/** How many files are held on either side of the latest read. A step has 8 calls pending. */
const [BEHIND, AHEAD] = [8, 24];

/** A file as it was listed. */
export interface ExpectedFile {
  location: string;
  size: number;
  stamp: string;
}

/**
 * False for a web server, which may not support ranges. Its store keeps a response open instead.
 */
export function paysToReadAhead(location: string): boolean {
  return isRemote(location) ? isInBucket(location) : isDistant(location);
}

const windows = new Set<Window>();

/** Runs `work`, which is likely to read these files in this order. */
export async function expectingFiles<T>(
  files: readonly ExpectedFile[],
  work: () => Promise<T>,
): Promise<T> {
  const small = files.filter(({ location, size }) =>
    size <= SMALL_BYTES && paysToReadAhead(location)
  );
  if (small.length === 0) return work();
  const window = new Window(small);
  windows.add(window);
  try {
    return await work();
  } finally {
    windows.delete(window);
    await window.settled();
  }
}

/** The contents of an expected file. Calling this starts prefetching the files after it. */
export function bytesAhead(location: string): Promise<Uint8Array> | undefined {
  for (const window of windows) {
    const bytes = window.bytesOf(location);
    if (bytes) return bytes;
  }
}

/** The `stat` of a prefetched file, consistent with the bytes that `bytesAhead` returns. */
export function statAhead(location: string): Promise<Stat> | undefined {
  for (const window of windows) {
    const found = window.statOf(location);
    if (found) return found;
  }
}

export function changedDuringBuild(location: string): ShardlineError {
  return new ShardlineError(
    `Cannot read ${displayPath(location)}: it changed during the build. Run it again`,
  );
}

class Window {
  readonly #files: readonly ExpectedFile[];
  readonly #places = new Map<string, number>();
  readonly #held = new Map<number, Promise<Uint8Array>>();
  #next = 0;

  constructor(files: readonly ExpectedFile[]) {
    this.#files = files;
    for (const [place, { location, stamp }] of files.entries()) {
      this.#places.set(location, place).set(pinLocation(location, stamp), place);
    }
  }

  bytesOf(location: string): Promise<Uint8Array> | undefined {
    const place = this.#places.get(location);
    if (place === undefined) return undefined;
    for (const held of this.#held.keys()) if (held < place - BEHIND) this.#held.delete(held);
    // Refill several files at a time, which a coordinator can serve in one request.
    const end = this.#next > place + AHEAD / 2 ? 0 : Math.min(place + AHEAD, this.#files.length);
    for (this.#next = Math.max(this.#next, place); this.#next < end; this.#next++) {
      const bytes = fetchWhole(this.#files[this.#next]!);
      // A failure is reported only if the file is actually read.
      bytes.catch(() => {});
      this.#held.set(this.#next, bytes);
    }
    return this.#held.get(place);
  }

  statOf(location: string): Promise<Stat> | undefined {
    const place = this.#places.get(location) ?? -1;
    return this.#held.get(place)?.then(() => {
      const { size, stamp } = this.#files[place]!;
      return { kind: "file", size, stamp };
    });
  }

  settled(): Promise<unknown> {
    return Promise.allSettled(this.#held.values());
  }
}

async function fetchWhole({ location, size, stamp }: ExpectedFile): Promise<Uint8Array> {
  const [store, pinned] = [storeFor(location), pinLocation(location, stamp)];
  const bytes = new Uint8Array(size);
  const isSame = await store.read(pinned, 0, bytes) === size &&
    (pinned !== location || (await store.stat(location))?.stamp === stamp);
  if (isSame) return bytes;
  // The file's new contents may be valid, so its element must not be skipped as bad data.
  noteOutage();
  throw changedDuringBuild(location);
}
