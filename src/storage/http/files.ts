import { ShardlineError } from "../../platform/errors.ts";
import { LruCache } from "../../platform/lru_cache.ts";
import { displayPath, KiB } from "../../platform/text.ts";
import { noteOutage } from "../outage.ts";
import type { Stat } from "../store.ts";
import { addedCompression, contentRange, MAX_WHOLE_BYTES, receive, receiveWhole } from "./body.ts";
import {
  AccessError,
  contentLength,
  HttpClient,
  type HttpResponse,
  type HttpRetryLimits,
  TransferError,
} from "./client.ts";
import { RetriesExhausted, withRetries } from "./retry.ts";
import {
  failureOf,
  type HttpAttempt,
  isWhole,
  lookUp,
  MaybeAbsent,
  type RemoteFile,
} from "./stat.ts";
import { cannotList } from "./unsupported.ts";
import { checkVersion, pinnedVersion, stampOf, type Version, versionOf } from "./version.ts";

const MAX_VERSIONS = 16_384;

/**
 * The files that a dataset may lack. Only for these does a `MaybeAbsent` error mean that the file
 * is missing, so a wrong token is still reported for every required file.
 */
const OPTIONAL = /\/(\.shardline\/[^/]+|metadata\.json|[^/]+\.labels\.txt)$/;
const PATTERN = /\*|\[.+\]|%7B.+%7D/i;

/**
 * The reading half of the HTTP store. Every byte of a location comes from one version of its file:
 * the one pinned in the location, or else the one that this thread's last `stat` saw.
 */
export class HttpFiles {
  readonly #retryLimits: HttpRetryLimits;
  readonly #versions = new LruCache<Version>(MAX_VERSIONS);
  /**
   * Files that were received in full. Fetching one again for each part would take quadratic time.
   */
  readonly #wholeFiles = new LruCache<{ stamp: string; bytes: Uint8Array }>(
    4 * MAX_WHOLE_BYTES,
    ({ bytes }) => bytes.length + 8 * KiB,
  );

  constructor(retryLimits: HttpRetryLimits) {
    this.#retryLimits = retryLimits;
  }

  async stat(location: string): Promise<Stat | undefined> {
    const found = await this.#withAttempts(location, () => 0, async (attempt) => {
      const file = await this.#find(location, attempt);
      const pinned = pinnedVersion(location);
      if (pinned && typeof file === "object") checkVersion(pinned, file.version);
      return file;
    });
    if (typeof found !== "object") return found && { kind: "folder", size: 0, stamp: "" };
    const { version, bytes } = found;
    const stamp = stampOf(this.#versions.set(location, version));
    if (bytes) this.#wholeFiles.set(location, { stamp, bytes });
    // Without a validator, an equal size does not prove that the cached bytes are current.
    else if (!version.etag && !version.modified) this.#wholeFiles.delete(location);
    return { kind: "file", size: version.size, stamp };
  }

  read(location: string, offset: number, target: Uint8Array): Promise<number> {
    let version = pinnedVersion(location) ?? this.#versions.get(location);
    let filled = 0;
    return this.#withAttempts(location, () => filled, async (attempt) => {
      version ??= await this.#firstVersion(location, attempt);
      const wanted = Math.max(0, Math.min(target.length, version.size - offset));
      // A server may send less than was asked for.
      while (filled < wanted) {
        const before = filled;
        const rest = target.subarray(filled, wanted);
        await this.#fill(location, attempt, version, offset + filled, rest, (count) => {
          filled = before + count;
        });
      }
      return filled;
    });
  }

  async #find(location: string, attempt: HttpAttempt): Promise<RemoteFile | "folder" | undefined> {
    const { pathname } = attempt.url;
    try {
      const found = await lookUp(attempt);
      if (found || !PATTERN.test(pathname)) return found;
    } catch (error) {
      if (!(error instanceof MaybeAbsent)) throw error;
      // If the file existed earlier, the likely cause is an expired token.
      if (OPTIONAL.test(pathname) && !this.#versions.get(location)) return undefined;
      if (!PATTERN.test(pathname)) throw error;
    }
    throw cannotList(location);
  }

  async #firstVersion(location: string, attempt: HttpAttempt): Promise<Version> {
    const found = await this.#find(location, attempt);
    if (typeof found !== "object") {
      throw new TransferError(found ? "it is a folder" : "there is no such file");
    }
    // Among concurrent reads, the first response decides the version.
    return this.#versions.get(location) ?? this.#versions.set(location, found.version);
  }

  /** Fills at least the first byte of `target`, which lies within the file, or throws. */
  async #fill(
    location: string,
    attempt: HttpAttempt,
    version: Version,
    offset: number,
    target: Uint8Array,
    onCount: (count: number) => void,
  ): Promise<void> {
    const stamp = stampOf(version);
    let whole = this.#wholeFiles.get(location);
    if (whole?.stamp !== stamp) {
      let response = await attempt.get([offset, offset + target.length - 1]);
      if (response.status === 206 && !addedCompression(response)) {
        const { start, end, total = version.size } = contentRange(response.headers, offset);
        checkVersion(version, versionOf(response.headers, total));
        return receive(response.body, end - start, target, onCount);
      }
      // Request the whole file. A range of a compressed body is useless, and after status 416 the
      // full response shows what has changed.
      if (response.status === 206 || response.status === 416) response = await attempt.get();
      if (!isWhole(response)) throw failureOf(response, attempt.url);
      const length = addedCompression(response) ? undefined : contentLength(response.headers);
      checkVersion(version, versionOf(response.headers, length ?? version.size));
      if (length === target.length) {
        // This server cannot resume a body, so count nothing until all of it has arrived.
        await receive(response.body, length, target, attempt.onWhole);
        return onCount(length);
      }
      const bytes = await receiveWhole(response, attempt.onWhole);
      checkVersion(version, versionOf(response.headers, bytes.length));
      whole = this.#wholeFiles.set(location, { stamp, bytes });
    }
    target.set(whole.bytes.subarray(offset, offset + target.length));
    onCount(target.length);
  }

  /**
   * Runs `work` with retries. Each try starts at the original URL, because redirects can expire.
   */
  async #withAttempts<T>(
    location: string,
    reached: () => number,
    work: (attempt: HttpAttempt) => Promise<T>,
  ): Promise<T> {
    const retryLimits = this.#retryLimits;
    const client = new HttpClient(retryLimits);
    let response: HttpResponse | undefined;
    let wholeBodyProgress = 0;
    const attempt: HttpAttempt = {
      url: new URL(location),
      async get(range) {
        await response?.release();
        response = undefined;
        return response = await client.get(
          attempt.url,
          range ? { range: `bytes=${range.join("-")}` } : {},
        );
      },
      onWhole: (count) => void (wholeBodyProgress = Math.max(wholeBodyProgress, count)),
    };
    attempt.url.hash = "";
    try {
      return await withRetries(
        { retryLimits, reached: () => reached() + wholeBodyProgress },
        () => work(attempt).finally(() => response?.release()),
      );
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
      if (error instanceof RetriesExhausted || error instanceof AccessError) noteOutage();
      throw new ShardlineError(`Cannot read ${displayPath(location)}: ${error.message}`);
    }
  }
}
