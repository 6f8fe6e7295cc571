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

/** A folder in the local cache. Its name includes the format version. */
const SCRATCH_FOLDER = "partial-v1";

/** A complete file whose checksum is known. */
export interface KnownFile extends Checksum {
  location: string;
  name: string;
}

interface Version extends Checksum {
  name: string;
  /** The file's stamp when it was last hashed. */
  stamp: string;
  fetchedAt: number;
}

function isVersion(value: unknown): value is Version {
  const { name, size, sha256, stamp, fetchedAt } = Object(value);
  return typeof name === "string" && name === safeName(name) && /^[\da-f]{64}$/.test(sha256) &&
    typeof stamp === "string" && Number.isInteger(size) && Number.isInteger(fetchedAt);
}

/**
 * Everything that the download directory holds for one URL. A file's location depends only on its
 * URL and its contents. Registering its checksum therefore does not move it, and two datasets that
 * expect different contents do not overwrite each other's file.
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

  /**
   * The folder for an unfinished download, protected by the entry's lock. It is always on a local
   * disk, because files in a bucket cannot be appended to.
   */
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

  /**
   * Finds a cached file that is unchanged since it was recorded. It writes nothing, so it needs no
   * lock.
   */
  async find(expected: Listed | undefined): Promise<KnownFile | undefined> {
    for (const version of await this.#usable(expected)) {
      if (version.name !== (expected?.filename ?? version.name)) continue;
      const file = this.#fileOf(version);
      if ((await stat(file.location))?.stamp === version.stamp) return file;
    }
  }

  /**
   * Like `find`, but also accepts a file whose stamp or name differs, if its contents match. The
   * caller must hold the lock.
   */
  async recover(expected: Listed | undefined): Promise<KnownFile | undefined> {
    const intact = await this.find(expected);
    if (intact) return intact;
    for (const version of await this.#usable(expected)) {
      const file = this.#fileOf(version);
      if (!await this.#matchesChecksum(file)) continue;
      return this.add(
        { ...file, name: expected?.filename ?? file.name },
        "copy",
        version.fetchedAt,
      );
    }
  }

  async #matchesChecksum(file: KnownFile): Promise<boolean> {
    return (await stat(file.location))?.size === file.size &&
      sameChecksum(file, await checksumOf(file.location, this.#context.signal));
  }

  /**
   * Adds a file to the entry. The caller must hold the lock. An identical existing file is kept, so
   * that its stamp stays valid for anyone reading it.
   */
  async add(source: KnownFile, how: "move" | "copy", fetchedAt = Date.now()): Promise<KnownFile> {
    const file = this.#fileOf(source);
    const { location, ...fields } = file;
    if (location !== source.location && !await this.#matchesChecksum(file)) {
      await remove(location);
      // In a bucket, a copy is already atomic. The caller removes the source.
      if (how === "copy" || isInBucket(location)) await linkFile(source.location, location);
      else await storeFor(location).move(source.location, location);
    }
    const others = (await this.#versions()).filter((one) =>
      this.#fileOf(one).location !== location
    );
    const files = [{ ...fields, stamp: (await statOfFile(location)).stamp, fetchedAt }, ...others]
      .sort((a, b) => b.fetchedAt - a.fetchedAt);
    await saveRecord(this.#record, { url: redact(this.#url), files });
    return file;
  }
}
