// An HTTP client on `fetch`, which itself respects HTTP_PROXY, HTTPS_PROXY and NO_PROXY.

import { Buffer } from "node:buffer";
import process from "node:process";
import { messageOf } from "../../platform/errors.ts";
import { fetchTrusting } from "../../platform/runtime/fetch_trusting.ts";
import { formatSeconds, KiB, MiB } from "../../platform/text.ts";
import { percentDecoded, redact, withoutCredentials } from "../../platform/urls.ts";
import { CookieJar } from "./cookies.ts";

const MAX_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
/**
 * Within these limits, an unwanted body is read to its end so that its connection can be reused.
 */
const DRAIN = { bytes: 64 * KiB, ms: 250 };
/**
 * `fetch` reports no upload progress, so the timeout grows by `connectMs` for this many bytes of a
 * request's body.
 */
const UPLOAD_BYTES_PER_TIMEOUT = 2 * MiB;

/** The retry and timeout limits of a transfer. Times are in milliseconds. */
export interface HttpRetryLimits {
  /** The maximum number of consecutive tries without progress. */
  attempts: number;
  /** The pause after a first failure. It doubles with each further one. */
  firstPauseMs: number;
  /** The longest pause, which also caps a server's `Retry-After`. */
  longestPauseMs: number;
  /** The timeout from the start of a request to the response's headers. */
  connectMs: number;
  /** The timeout between two chunks of a body. */
  stallMs: number;
}

/**
 * A failed transfer. The message is worded to follow "Cannot download URL:" or "Cannot read URL:".
 */
export class TransferError extends Error {}

/**
 * A configuration problem, such as credentials or certificates, rather than a problem with the
 * data.
 */
export class AccessError extends TransferError {}

/** A failure that a retry may fix. */
export class TransientError extends TransferError {
  /** The delay that the server requested with `Retry-After`. */
  readonly pauseMs: number;

  constructor(message: string, pauseMs = 0) {
    super(message);
    this.pauseMs = pauseMs;
  }
}

export interface HttpResponse {
  /** After the redirects. */
  url: URL;
  status: number;
  headers: Headers;
  /** The bytes as they were sent, whatever their `Content-Encoding`. */
  body: AsyncIterable<Uint8Array>;
  /** Drops the connection, if the body was not read to its end. */
  close(): void;
  /** Like `close`, but keeps the connection for reuse if little of the body is left. */
  release(): Promise<void>;
}

export interface RequestOptions {
  method?: string;
  headers?: Record<string, string>;
  body?: Uint8Array;
  /** Multiplies the timeouts, for a request that takes the server a long time. */
  timeoutFactor?: number;
  /** Stops Bun from silently resending the request, as it does when a reused connection breaks. */
  once?: boolean;
}

/** Makes the requests of one transfer. Failures are thrown as `TransferError`s. */
export class HttpClient {
  readonly #retryLimits: HttpRetryLimits;
  readonly #signal: AbortSignal;
  readonly #cookies = new CookieJar();
  /** `Authorization` headers by origin. */
  readonly #logins = new Map<string, string>();

  constructor(retryLimits: HttpRetryLimits, signal = new AbortController().signal) {
    this.#retryLimits = retryLimits;
    this.#signal = signal;
  }

  /** Follows redirects. */
  async get(start: URL, headers: Record<string, string>): Promise<HttpResponse> {
    for (let [url, hops] = [start, 0]; hops <= MAX_REDIRECTS; hops++) {
      if (!/^https?:$/.test(url.protocol)) {
        throw new TransferError(
          `the server points to ${redact(url.href)}, which is not an HTTP URL`,
        );
      }
      const response = await this.send(url, { headers });
      if (!REDIRECTS.includes(response.status)) return response;
      await response.release();
      // Headers arrive as Latin-1, but servers that leave a path unescaped send UTF-8.
      const location = response.headers.get("location")
        ?.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
      const next = location && URL.parse(location, url);
      if (!next) throw new TransferError("the server redirects, but not to a URL");
      url = next;
    }
    throw new TransferError(`the server redirects more than ${MAX_REDIRECTS} times`);
  }

  /** Sends one request, without following redirects. */
  async send(url: URL, request: RequestOptions): Promise<HttpResponse> {
    const timeoutFactor = (request.timeoutFactor ?? 1) +
      (request.body?.length ?? 0) / UPLOAD_BYTES_PER_TIMEOUT;
    if (url.username || url.password) {
      const login = `${percentDecoded(url.username)}:${percentDecoded(url.password)}`;
      this.#logins.set(url.origin, `Basic ${Buffer.from(login).toString("base64")}`);
    }
    const [authorization, cookie] = [this.#logins.get(url.origin), this.#cookies.headerFor(url)];
    const [signal, retryLimits] = [this.#signal, this.#retryLimits];
    const stop = new AbortController();

    /**
     * Runs `work` with a timeout. Rejects by itself, because Deno does not always reject a request
     * that is aborted.
     */
    function withTimeout<T>(ms: number, waitedFor: string, work: () => Promise<T>): Promise<T> {
      signal.throwIfAborted();
      const { promise, resolve, reject } = Promise.withResolvers<T>();
      const giveUp = (reason: unknown): void => {
        reject(reason);
        stop.abort();
      };
      const abort = (): void => giveUp(signal.reason);
      const late = (): void =>
        giveUp(new TransientError(`${waitedFor} for ${formatSeconds(ms / 1000)}`));
      const timer = setTimeout(late, ms);
      signal.addEventListener("abort", abort);
      Promise.try(work).then(resolve, (error) => reject(networkFailure(error, url)));
      return promise.finally(() => {
        clearTimeout(timer);
        signal.removeEventListener("abort", abort);
      });
    }

    const options = {
      method: request.method,
      body: request.body as Uint8Array<ArrayBuffer> | undefined,
      redirect: "manual" as const,
      signal: stop.signal,
      // Disables automatic decompression in Bun. Deno disables it when the request asks for
      // "identity".
      decompress: false,
      ...request.once && { keepalive: false },
      headers: {
        "accept-encoding": "identity",
        "user-agent": "shardline",
        ...authorization && { authorization },
        ...cookie && { cookie },
        ...request.headers,
      },
    };
    const { status, headers, body } = await withTimeout(
      timeoutFactor * retryLimits.connectMs,
      "the server did not answer",
      () => fetchTrusting()(withoutCredentials(url.href), options),
    );
    this.#cookies.take(url, headers);
    const reader = body?.getReader();
    const stallMs = timeoutFactor * retryLimits.stallMs;
    async function* chunks(): AsyncGenerator<Uint8Array> {
      while (reader) {
        const next = await withTimeout(stallMs, "nothing arrived", () => reader.read());
        if (next.done) return;
        yield next.value;
      }
    }
    function close(): void {
      reader?.cancel().catch(() => {});
      stop.abort();
    }
    async function drain(): Promise<void> {
      for (let left = DRAIN.bytes; reader && left >= 0;) {
        const next = await reader.read();
        if (next.done) return;
        left -= next.value.length;
      }
    }
    async function release(): Promise<void> {
      // These bytes are not needed, so ignore any failure.
      await withTimeout(DRAIN.ms, "the body did not end", drain).catch(() => {});
      close();
    }
    return { url, status, headers, body: chunks(), close, release };
  }
}

function networkFailure(error: unknown, url: URL): TransferError {
  const { name, cause } = Object(error);
  if (name === "NotCapable") {
    return new AccessError(`Deno was started without --allow-net for ${url.host}`);
  }
  const reason = messageOf(cause ?? error)
    .replace(/^error sending request .*?\): |\. For more information.*/gs, "")
    .replace(/\bhttps?:\/\/\S+/g, redact);
  const variable = `${url.protocol.slice(0, -1)}_proxy`;
  const proxy = [variable, variable.toUpperCase()].find((name) => process.env[name]);
  const message = `the connection to ${url.host} failed (${reason})` +
    (proxy ? `, with ${proxy} set` : "");
  return /certificate/i.test(reason) ? new AccessError(message) : new TransientError(message);
}

export function contentLength(headers: Headers): number | undefined {
  const length = headers.get("content-length") ?? "";
  return /^\d+$/.test(length) ? Number(length) : undefined;
}

/** Returns the error for a response whose status is not a success. */
export function statusFailure(
  { status, headers }: Pick<HttpResponse, "status" | "headers">,
): TransferError {
  const message = `the server answered with status ${status}`;
  const isTransient = [408, 425, 429].includes(status) || (status >= 500 && status !== 501);
  if (!isTransient) return new TransferError(message);
  const after = headers.get("retry-after") ?? "";
  // Compare a date with the server's own clock, which may differ from ours.
  const now = Date.parse(headers.get("date") ?? "") || Date.now();
  const pauseMs = /^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - now;
  return new TransientError(message, pauseMs > 0 ? pauseMs : 0);
}
