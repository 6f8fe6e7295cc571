import type { Transfer } from "../../engine/driver/transfer_progress.ts";
import { createPool, type Pool } from "../../platform/concurrency.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, quote } from "../../platform/text.ts";
import { redact, withoutCredentials } from "../../platform/urls.ts";
import { readHead, remove, stat, statOfFile } from "../../storage/bytes.ts";
import { isInBucket } from "../../storage/folders.ts";
import { TransferError } from "../../storage/http/client.ts";
import { asksForPage, isWebPage, SNIFF_BYTES } from "../../storage/http/page.ts";
import { joinLocation, nameOf, toLocation } from "../../storage/location.ts";
import { logWaiting, withLock } from "../../storage/lock.ts";
import { CacheEntry, type KnownFile } from "./cache.ts";
import { checksumOf, compareChecksums, rememberedChecksum, sameChecksum } from "./checksums.ts";
import { type Listed, readChecksums, registerChecksums } from "./checksums_file.ts";
import { fetchFile, type Wanted } from "./fetch_file.ts";
import { copyFromBucket } from "./from_bucket.ts";
import type { DownloadContext } from "./settings.ts";
import { scanTfdsCache } from "./tfds_cache.ts";
import { fileNameOf, safeName } from "./urls.ts";

/** Limited because each check holds a buffer while it hashes. */
const MAX_CONCURRENT_HASHES = 4;
/** In a bucket, each check of the manual folder or the cache is a request. */
const MAX_CONCURRENT_STATS = 32;

/**
 * Finds the file for a URL: in the manual folder, in the cache, in TFDS's cache, or on the network.
 */
export class Downloader {
  readonly #context: DownloadContext;
  readonly #hashPool: Pool;
  readonly #statPool = createPool(MAX_CONCURRENT_STATS);
  readonly #fetches: Pool;
  #listed: Promise<Map<string, Listed>> | undefined;
  #tfdsFiles: Promise<Map<string, KnownFile[]>> | undefined;
  readonly #unregistered = new Map<string, Listed>();

  /** No further file is started once `closed` is aborted. */
  constructor(context: DownloadContext, closed: AbortSignal) {
    this.#context = context;
    this.#hashPool = createPool(MAX_CONCURRENT_HASHES, closed);
    this.#fetches = createPool(context.settings.maxSimultaneousDownloads, closed);
  }

  async obtain(url: string): Promise<string> {
    const { checksumsFile, forceChecksums, registerChecksums, manualDir } = this.#context.settings;
    const listed = await (this.#listed ??= readChecksums(checksumsFile));
    const line = listed.get(url) ?? listed.get(withoutCredentials(url));
    if (!line && forceChecksums && !registerChecksums) {
      throw new ShardlineError(
        `Cannot check ${redact(url)}: ${displayPath(checksumsFile)} does not list it. ` +
          "Use --register_checksums to add it",
      );
    }
    const expected = line && { ...line, filename: line.filename && safeName(line.filename) };
    const wanted = { url, expected };
    if (/^file:/i.test(url)) return this.#hashPool(() => this.#useInPlace(wanted));

    const name = expected?.filename ?? fileNameOf(url);
    // Other URLs may end in the same file name. The name identifies this file only if checksums.tsv
    // lists it, and lists no different file under it.
    const ownsName = line !== undefined &&
      [...listed.values()].every((other) =>
        other.sha256 === line.sha256 || listedName(other) !== name
      );
    const ownFolder = joinLocation(manualDir, digest([withoutCredentials(url)]).slice(0, 12));
    for (const folder of line ? [ownFolder, manualDir] : [ownFolder]) {
      const manual = joinLocation(folder, name);
      if ((await this.#statPool(() => stat(manual)))?.kind !== "file") continue;
      const isMeant = ownsName || folder === ownFolder;
      if (await this.#hashPool(() => this.#checkManual(wanted, manual, isMeant))) return manual;
    }

    const entry = new CacheEntry(url, this.#context);
    try {
      const file = await this.#statPool(() => entry.find(expected)) ??
        await this.#fill(entry, wanted);
      this.#queueChecksum(wanted, file);
      return file.location;
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
      throw new ShardlineError(
        `Cannot download ${redact(url)}: ${error.message}\n  To supply the file yourself, ` +
          `save it as ${quote(name)} in ${
            displayPath(ownsName ? manualDir : ownFolder)
          } (--manual_dir)`,
      );
    }
  }

  /** Writes the checksums that were found, if they are to be registered. */
  async register(): Promise<void> {
    if (this.#unregistered.size === 0) return;
    const { settings: { checksumsFile }, listener } = this.#context;
    await registerChecksums(checksumsFile, this.#unregistered);
    listener.log(`Registered checksums in ${displayPath(checksumsFile)}`);
  }

  #queueChecksum({ url, expected }: Wanted, file: Omit<KnownFile, "location">): void {
    const { settings, listener } = this.#context;
    if (!settings.registerChecksums) return;
    const difference = expected && compareChecksums(expected, file);
    if (difference) listener.warn(`Registering a new checksum for ${redact(url)}.${difference}`);
    if (expected?.filename && !difference) return;
    const { size, sha256, name: filename } = file;
    // If the existing line's URL contains a password, update that line instead of adding one.
    const key = expected?.url ?? withoutCredentials(url);
    this.#unregistered.set(key, { url: key, size, sha256, filename });
  }

  async #useInPlace(wanted: Wanted): Promise<string> {
    const { url, expected } = wanted;
    const location = toLocation(new URL(url));
    const { registerChecksums } = this.#context.settings;
    await statOfFile(location);
    if (!expected && !registerChecksums) return location;
    const found = await rememberedChecksum(location, this.#context);
    const difference = !registerChecksums && compareChecksums(expected!, found);
    if (difference) {
      throw new ShardlineError(`Cannot use ${url}: its checksum is wrong${difference}`);
    }
    this.#queueChecksum(wanted, { ...found, name: fileNameOf(url) });
    return location;
  }

  /**
   * Returns whether to use a manual file. If the file may be meant for another URL, its checksum
   * must match.
   */
  async #checkManual(wanted: Wanted, location: string, isMeant: boolean): Promise<boolean> {
    const { url, expected } = wanted;
    const { settings, listener } = this.#context;
    if (!expected && !settings.registerChecksums) return true;
    const name = nameOf(location);
    const found = { ...await rememberedChecksum(location, this.#context), location, name };
    const difference = expected
      ? compareChecksums(expected, found)
      : await isUnexpectedPage(url, found) && "\n  found a web page";
    if (!difference) this.#queueChecksum(wanted, found);
    if (!difference || !isMeant) return !difference;
    const message = `${displayPath(location)} is not the file that was published at ${redact(url)}`;
    if (settings.forceChecksums) throw new ShardlineError(message + difference);
    listener.warn(`${message}. Using it anyway.${difference}`);
    return true;
  }

  async #fill(entry: CacheEntry, wanted: Wanted): Promise<KnownFile> {
    const { listener, signal } = this.#context;
    const transfer = listener.transferStarted("Downloading", wanted.expected?.size);
    const onWait = logWaiting(listener, `downloading ${redact(wanted.url)}`);
    let file: KnownFile | undefined;
    try {
      return file = await this.#fetches(() =>
        withLock(
          joinLocation(entry.folder, "lock"),
          { signal, onWait },
          async () =>
            await entry.recover(wanted.expected) ?? await this.#reuseTfdsCopy(entry, wanted) ??
              await this.#fetch(entry, wanted, transfer),
        )
      );
    } finally {
      transfer.end(file !== undefined);
    }
  }

  /**
   * Links TFDS's copy into the cache, where it has its original name and survives TFDS's clean-ups.
   */
  async #reuseTfdsCopy(
    entry: CacheEntry,
    { url, expected }: Wanted,
  ): Promise<KnownFile | undefined> {
    const { settings, listener, signal } = this.#context;
    if (settings.staleBefore !== undefined) return undefined;
    for (const file of (await (this.#tfdsFiles ??= scanTfdsCache(settings))).get(url) ?? []) {
      if (expected ? !sameChecksum(expected, file) : await isUnexpectedPage(url, file)) continue;
      if (!sameChecksum(file, await checksumOf(file.location, signal))) continue;
      listener.log(`Using TFDS's copy of ${redact(url)}`);
      return entry.add({ ...file, name: expected?.filename ?? file.name }, "copy");
    }
  }

  async #fetch(entry: CacheEntry, wanted: Wanted, transfer: Transfer): Promise<KnownFile> {
    const context = this.#context;
    context.listener.log(`Downloading ${redact(wanted.url)}`);
    const file = isInBucket(wanted.url)
      ? await copyFromBucket(wanted, entry, context, transfer)
      : await fetchFile(wanted, entry.scratch, context, transfer, (one) => entry.add(one, "move"));
    if (entry.scratch !== entry.folder) await remove(entry.scratch);
    return file;
  }
}

function listedName({ url, filename }: Listed): string | undefined {
  return filename ? safeName(filename) : URL.canParse(url) ? fileNameOf(url) : undefined;
}

async function isUnexpectedPage(url: string, { location, name }: KnownFile): Promise<boolean> {
  return !asksForPage(url, name) && isWebPage(await readHead(location, SNIFF_BYTES));
}
