// The files beside its input artifacts that a component has read, and whether they have changed.

import { listingDigest } from "../../io/listing.ts";
import { isWithin } from "../../store/folders.ts";
import { findChanged, type InputStamps, type InputWatcher } from "../../store/input_log.ts";

export interface OutsideInputs {
  /** Those that no listing covers. */
  files: InputStamps;
  /** Each pattern with a digest of the names and stamps that it matched. */
  listings: [pattern: string, digest: string][];
}

export class InputRecorder implements InputWatcher {
  readonly #ignored: readonly string[];
  readonly #files = new Map<string, { stamp: string; pattern?: string }>();
  readonly #listings = new Map<string, string>();

  /** What is in the folders `ignored` is known otherwise. */
  constructor(ignored: readonly string[]) {
    this.#ignored = ignored;
  }

  #counts(location: string): boolean {
    return !this.#ignored.some((folder) => isWithin(folder, location));
  }

  /** The first stamp stays, so a file that changed during the run counts as changed after it. */
  file(location: string, stamp: string, pattern?: string): void {
    if (!this.#files.has(location) && this.#counts(location)) {
      this.#files.set(location, { stamp, pattern });
    }
  }

  listing(pattern: string, digest: string): void {
    if (!this.#listings.has(pattern) && this.#counts(pattern)) this.#listings.set(pattern, digest);
  }

  inputs(): OutsideInputs {
    const byName = ([a]: [string, string], [b]: [string, string]): number => a < b ? -1 : 1;
    const files = [...this.#files]
      .filter(([, { pattern }]) => pattern === undefined || !this.#listings.has(pattern))
      .map(([location, { stamp }]): [string, string] => [location, stamp]);
    return { files: files.sort(byName), listings: [...this.#listings].sort(byName) };
  }
}

/** The first file or pattern that is no longer as it was. */
export async function findChangedInput(
  { files, listings }: OutsideInputs,
): Promise<string | undefined> {
  for (const [pattern, was] of listings) if (await listingDigest(pattern) !== was) return pattern;
  return findChanged(files);
}
