import { digest } from "../../platform/digest.ts";
import { redact, withoutCredentials } from "../../platform/urls.ts";
import { remove, stat, statOfFile } from "../../storage/bytes.ts";
import { resolveCacheDir } from "../../storage/cache_dir.ts";
import { linkFile } from "../../storage/copies.ts";
import { isInBucket } from "../../storage/folders.ts";
import { joinLocation, storeFor } from "../../storage/location.ts";
import { type Checksum, checksumOf, sameChecksum } from "./checksums.ts";
import type { Listed } from "./checksums_file.ts";
import { loadRecord, saveRecord } from "./record.ts";
import type { DownloadContext } from "./settings.ts";
import { safeName } from "./urls.ts";

/** The names of the entries in a download directory. */
export const ENTRY_NAME = /^[\da-f]{24}$/;

/** In the local cache. It has the version of the format in its name. */
const SCRATCH_FOLDER = "partial-v1";

/** A whole file whose checksum is known. */
export interface KnownFile extends Checksum {
  location: string;
  name: string;
}

interface Version extends Checksum {
  name: string;
  /** Of the file when it was last hashed. */
  stamp: string;
  fetchedAt: number;
}

function isVersion(value: unknown): value is Version {
  const { name, size, sha256, stamp, fetchedAt } = Object(value);
  return typeof name === "string" && name === safeName(name) && /^[\da-f]{64}$/.test(sha256) &&
    typeof stamp === "string" && Number.isInteger(size) && Number.isInteger(fetchedAt);
}

/**
 * All that the download directory holds for one URL. A file's place depends on its URL and its
 * contents alone. So listing its checksum does not move it, and two datasets that expect different
 * contents do not replace each other's.
 */
export class CacheEntry {
  readonly folder: string;
  readonly #url: string;
  readonly #context: DownloadContext;
  readonly #record: string;

  constructor(url: string, context: DownloadContext) {
    const key = digest([withoutCredentials(url)]).slice(0, 24);
    this.folder = joinLocation(context.settings.downloadDir, key);
    this.#url = url;
    this.#context = context;
    this.#record = joinLocation(this.folder, "record.json");
  }

  /** Holds an unfinished file, and is covered by the entry's lock. Only a disk can add to a file. */
  get scratch(): string {
    if (!isInBucket(this.folder)) return this.folder;
    return joinLocation(resolveCacheDir(), SCRATCH_FOLDER, digest([this.folder]).slice(0, 24));
  }

  /** The newest comes first. */
  async #versions(): Promise<Version[]> {
    const { files } = await loadRecord(this.#record);
    return Array.isArray(files) ? files.filter(isVersion) : [];
  }

  async #usable(expected: Listed | undefined): Promise<Version[]> {
    const { staleBefore = 0 } = this.#context.settings;
    const fresh = (await this.#versions()).filter(({ fetchedAt }) => fetchedAt >= staleBefore);
    return expected ? fresh.filter((one) => sameChecksum(one, expected)) : fresh.slice(0, 1);
  }

  #fileOf({ size, sha256, name }: Omit<KnownFile, "location">): KnownFile {
    return { size, sha256, name, location: joinLocation(this.folder, sha256.slice(0, 16), name) };
  }

  /** A file that is as it was recorded. This writes nothing, so it needs no lock. */
  async find(expected: Listed | undefined): Promise<KnownFile | undefined> {
    for (const version of await this.#usable(expected)) {
      if (version.name !== (expected?.filename ?? version.name)) continue;
      const file = this.#fileOf(version);
      if ((await stat(file.location))?.stamp === version.stamp) return file;
    }
  }

  /** With the lock: also a file that was only touched, or that has another name. */
  async recover(expected: Listed | undefined): Promise<KnownFile | undefined> {
    const intact = await this.find(expected);
    if (intact) return intact;
    for (const version of await this.#usable(expected)) {
      const file = this.#fileOf(version);
      if (!await this.#holds(file)) continue;
      return this.add(
        { ...file, name: expected?.filename ?? file.name },
        "copy",
        version.fetchedAt,
      );
    }
  }

  async #holds(file: KnownFile): Promise<boolean> {
    return (await stat(file.location))?.size === file.size &&
      sameChecksum(file, await checksumOf(file.location, this.#context.signal));
  }

  /** With the lock. An equal file that is there stays, so its stamp holds for whoever reads it. */
  async add(source: KnownFile, how: "move" | "copy", fetchedAt = Date.now()): Promise<KnownFile> {
    const file = this.#fileOf(source);
    const { location, ...facts } = file;
    if (location !== source.location && !await this.#holds(file)) {
      await remove(location);
      // An object is invisible until it is whole. Its source is the caller's to remove.
      if (how === "copy" || isInBucket(location)) await linkFile(source.location, location);
      else await storeFor(location).move(source.location, location);
    }
    const others = (await this.#versions()).filter((one) =>
      this.#fileOf(one).location !== location
    );
    const files = [{ ...facts, stamp: (await statOfFile(location)).stamp, fetchedAt }, ...others]
      .sort((a, b) => b.fetchedAt - a.fetchedAt);
    await saveRecord(this.#record, { url: redact(this.#url), files });
    return file;
  }
}
