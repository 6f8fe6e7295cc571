import { ShardlineError } from "../../platform/errors.ts";
import { LruCache } from "../../platform/lru_cache.ts";
import { displayPath, KiB } from "../../platform/text.ts";
import { noteOutage } from "../outage.ts";
import type { Stat } from "../store.ts";
import { contentRange, MAX_WHOLE_BYTES, receive, receiveWhole, wrappingOf } from "./body.ts";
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
 * The files that a dataset may lack. Only for these is a refusal taken for absence, so that a wrong
 * token is reported as such wherever it matters.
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
  /** Files that came whole. Fetching one again for each part would cost the square of its size. */
  readonly #wholes = new LruCache<{ stamp: string; bytes: Uint8Array }>(
    4 * MAX_WHOLE_BYTES,
    ({ bytes }) => bytes.length + 8 * KiB,
  );

  constructor(retryLimits: HttpRetryLimits) {
    this.#retryLimits = retryLimits;
  }

  async stat(location: string): Promise<Stat | undefined> {
    const found = await this.#visit(location, () => 0, async (visit) => {
      const file = await this.#find(location, visit);
      const pinned = pinnedVersion(location);
      if (pinned && typeof file === "object") checkVersion(pinned, file.version);
      return file;
    });
    if (typeof found !== "object") return found && { kind: "folder", size: 0, stamp: "" };
    const { version, bytes } = found;
    const stamp = stampOf(this.#versions.set(location, version));
    if (bytes) this.#wholes.set(location, { stamp, bytes });
    // A size alone does not show that what is held is still the file.
    else if (!version.etag && !version.modified) this.#wholes.delete(location);
    return { kind: "file", size: version.size, stamp };
  }

  read(location: string, offset: number, target: Uint8Array): Promise<number> {
    let version = pinnedVersion(location) ?? this.#versions.get(location);
    let filled = 0;
    return this.#visit(location, () => filled, async (visit) => {
      version ??= await this.#firstVersion(location, visit);
      const wanted = Math.max(0, Math.min(target.length, version.size - offset));
      // A server may send less than was asked for.
      while (filled < wanted) {
        const before = filled;
        const rest = target.subarray(filled, wanted);
        await this.#fill(location, visit, version, offset + filled, rest, (count) => {
          filled = before + count;
        });
      }
      return filled;
    });
  }

  async #find(location: string, visit: HttpAttempt): Promise<RemoteFile | "folder" | undefined> {
    const { pathname } = visit.url;
    try {
      const found = await lookUp(visit);
      if (found || !PATTERN.test(pathname)) return found;
    } catch (error) {
      if (!(error instanceof MaybeAbsent)) throw error;
      // A file that was there a moment ago points to a token that has expired.
      if (OPTIONAL.test(pathname) && !this.#versions.get(location)) return undefined;
      if (!PATTERN.test(pathname)) throw error;
    }
    throw cannotList(location);
  }

  async #firstVersion(location: string, visit: HttpAttempt): Promise<Version> {
    const found = await this.#find(location, visit);
    if (typeof found !== "object") {
      throw new TransferError(found ? "it is a folder" : "there is no such file");
    }
    // Of reads that start together, the first to hear from the server decides.
    return this.#versions.get(location) ?? this.#versions.set(location, found.version);
  }

  /** Fills at least the first byte of `target`, which lies within the file, or throws. */
  async #fill(
    location: string,
    visit: HttpAttempt,
    version: Version,
    offset: number,
    target: Uint8Array,
    onCount: (count: number) => void,
  ): Promise<void> {
    const stamp = stampOf(version);
    let whole = this.#wholes.get(location);
    if (whole?.stamp !== stamp) {
      let answer = await visit.get([offset, offset + target.length - 1]);
      if (answer.status === 206 && !wrappingOf(answer)) {
        const { start, end, total = version.size } = contentRange(answer.headers, offset);
        checkVersion(version, versionOf(answer.headers, total));
        return receive(answer.body, end - start, target, onCount);
      }
      // A part of a compressed body is useless, and the whole shows why a range was refused.
      if (answer.status === 206 || answer.status === 416) answer = await visit.get();
      if (!isWhole(answer)) throw failureOf(answer, visit.url);
      const length = wrappingOf(answer) ? undefined : contentLength(answer.headers);
      checkVersion(version, versionOf(answer.headers, length ?? version.size));
      if (length === target.length) {
        // Such a server cannot continue a cut body, so none of it counts until all has come.
        await receive(answer.body, length, target, visit.onWhole);
        return onCount(length);
      }
      const bytes = await receiveWhole(answer, visit.onWhole);
      checkVersion(version, versionOf(answer.headers, bytes.length));
      whole = this.#wholes.set(location, { stamp, bytes });
    }
    target.set(whole.bytes.subarray(offset, offset + target.length));
    onCount(target.length);
  }

  /** Runs `work` until it gets through. Each try starts at the first URL, as redirects expire. */
  async #visit<T>(
    location: string,
    reached: () => number,
    work: (visit: HttpAttempt) => Promise<T>,
  ): Promise<T> {
    const retryLimits = this.#retryLimits;
    const client = new HttpClient(retryLimits);
    let answer: HttpResponse | undefined;
    let mostOfWhole = 0;
    const visit: HttpAttempt = {
      url: new URL(location),
      async get(range) {
        await answer?.release();
        answer = undefined;
        return answer = await client.get(
          visit.url,
          range ? { range: `bytes=${range.join("-")}` } : {},
        );
      },
      onWhole: (count) => void (mostOfWhole = Math.max(mostOfWhole, count)),
    };
    visit.url.hash = "";
    try {
      return await withRetries(
        { retryLimits, reached: () => reached() + mostOfWhole },
        () => work(visit).finally(() => answer?.release()),
      );
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
      if (error instanceof RetriesExhausted || error instanceof AccessError) noteOutage();
      throw new ShardlineError(`Cannot read ${displayPath(location)}: ${error.message}`);
    }
  }
}
