// Records the files that a component reads besides its input artifacts, and detects changes to
// them.

import { isAbsolute } from "node:path";
import { digest } from "../../platform/digest.ts";
import { redact } from "../../platform/urls.ts";
import { listingDigest } from "../../sources/listing.ts";
import { isWithin } from "../../storage/folders.ts";
import { findChanged, type InputStamps, type InputWatcher } from "../../storage/input_log.ts";
import { isOnServer, isRemote, toLocation } from "../../storage/location.ts";

const REDACTION_MARK = "#sealed-";

export interface OutsideInputs {
  /** The files that no listing covers. */
  files: InputStamps;
  /** Each pattern with a digest of the names and stamps that it matched. */
  listings: [pattern: string, digest: string][];
}

export class InputRecorder implements InputWatcher {
  readonly unlisted: readonly string[];
  readonly #ignored: readonly string[];
  readonly #files = new Map<string, { stamp: string; pattern?: string }>();
  readonly #listings = new Map<string, string>();

  /** Files in the `ignored` folders are not recorded, because they are tracked in other ways. */
  constructor(ignored: readonly string[], unlisted: readonly string[]) {
    this.unlisted = unlisted;
    this.#ignored = ignored;
  }

  #counts(location: string): boolean {
    return !this.#ignored.some((folder) => isWithin(folder, location));
  }

  /** Keeps the first stamp, so a file that changes during the run counts as changed afterwards. */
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

/** Redacts a URL that has a password or a token, and appends a digest of the full URL. */
function redacted(location: string): string {
  const shown = isOnServer(location) ? redact(location) : location;
  return shown === location
    ? location
    : `${shown}${REDACTION_MARK}${digest([location]).slice(0, 16)}`;
}

export function withoutSecrets({ files, listings }: OutsideInputs): OutsideInputs {
  const redactEntry = (
    [location, stamp]: [string, string],
  ): [string, string] => [redacted(location), stamp];
  return { files: files.map(redactEntry), listings: listings.map(redactEntry) };
}

/**
 * Finds the first file or pattern that has changed. A redacted URL counts as changed, unless the
 * full URL is among `params`.
 */
export async function findChangedInput(
  { files, listings }: OutsideInputs,
  params: readonly string[],
  unlisted: readonly string[],
): Promise<string | undefined> {
  const urls = params.filter((text) => isOnServer(text) && URL.canParse(text)).map(toLocation);
  const known = new Map(urls.map((url) => [redacted(url), url]));
  const lost = [...files, ...listings].find(([stored]) =>
    isOnServer(stored) && stored.includes(REDACTION_MARK) && !known.has(stored)
  );
  if (lost) return lost[0];
  for (const [pattern, was] of listings) {
    if (await listingDigest(known.get(pattern) ?? pattern, unlisted) !== was) return pattern;
  }
  return findChanged(files.map(([stored, stamp]) => [known.get(stored) ?? stored, stamp]));
}

/** Whether a local file was read that is not under an absolute path in `params`. */
export function mayDependOnFolder(
  { files, listings }: OutsideInputs,
  params: readonly string[],
): boolean {
  const named = params.filter((text) => isAbsolute(text));
  return [...files, ...listings].some(([location]) =>
    !isRemote(location) && !named.some((path) => isWithin(path, location))
  );
}
