import { Buffer } from "node:buffer";
import { codeOf, messageOf, ShardlineError } from "../../../src/platform/errors.ts";
import { type PauseLimits, retryWithBackoff } from "../../../src/platform/retry.ts";
import { formatBytes, formatSeconds } from "../../../src/platform/text.ts";
import { BodyChecksum, CHECKSUM_HEADER, checksumOf } from "../checksum.ts";
import { LIMITS, PROTOCOL_HEADER, ROOT } from "../protocol.ts";
import type { Exchange } from "./exchange.ts";
import { type Transport, transportTo } from "./transport.ts";

/**
 * Back-off between tries. A closed port is retried often, because that is cheap and lets the worker
 * join as soon as the build starts.
 */
const PAUSE = { firstMs: 25, longestMs: 2000, whileClosedMs: 60 };
/** The timeout doubles after each try that times out, up to this multiple of the first. */
const MAX_TIMEOUT_FACTOR = 64;

/** The coordinator's URL and credentials. Must be JSON-serialisable. */
export interface CoordinatorAddress {
  url: string;
  token: string;
  /** A certificate to trust, in PEM. */
  ca?: string;
}

/** An error response that a retry would not change. */
class RequestRejected extends ShardlineError {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

/** Whether the coordinator no longer knows the request's worker, lease or job (status 410). */
export function isGone(error: unknown): boolean {
  return error instanceof RequestRejected && error.status === 410;
}

export interface Call {
  method: "GET" | "POST" | "PUT" | "DELETE";
  /** Relative to the protocol's root. */
  path: string;
  /** Bytes, or a JSON value. */
  body?: unknown;
  /**
   * Buffers that receive the start of the response body, in order. Only the remaining bytes are
   * returned.
   */
  targets?: readonly Uint8Array[];
  /** The timeout of the first try. */
  waitMs: number;
  /** Keeps the timeout from growing, for a request that is useless if it arrives late. */
  urgent?: boolean;
  /** How long to keep trying. By default, until `signal` is aborted. */
  patienceMs?: number;
  signal?: AbortSignal;
}

/**
 * The HTTP client for a coordinator. Every request is idempotent, and is retried until it gets a
 * response.
 */
export class CoordinatorClient {
  /** Called after each try, with the reason that it failed, or `undefined` if it got a response. */
  onContact: (problem: string | undefined) => void = () => {};
  readonly #address: CoordinatorAddress;
  readonly #transport: Transport;
  #hasConnected: boolean;

  /**
   * `hasConnected` says that the coordinator has been reached before. Until it has, a response from
   * some other server means that the address is wrong, and is not retried.
   */
  constructor(
    address: CoordinatorAddress,
    { transport = transportTo(address), hasConnected = false } = {},
  ) {
    this.#address = address;
    this.#transport = transport;
    this.#hasConnected = hasConnected;
  }

  async json<T>(call: Call): Promise<T> {
    return parseJson(await this.bytes(call));
  }

  async bytes(call: Call): Promise<Uint8Array> {
    const { body: given, signal, urgent, patienceMs = Infinity } = call;
    const until = performance.now() + patienceMs;
    const body = given === undefined || given instanceof Uint8Array
      ? given
      : Buffer.from(JSON.stringify(given));
    const headers = {
      "Authorization": `Bearer ${this.#address.token}`,
      "Accept-Encoding": "identity",
      ...body && { "Content-Length": String(body.length), [CHECKSUM_HEADER]: checksumOf(body) },
    };
    const request = {
      method: call.method,
      url: this.#address.url + ROOT + call.path,
      headers,
      body,
    };
    let [waitMs, started] = [call.waitMs, 0];
    const attempt = async (): Promise<Uint8Array> => {
      started = performance.now();
      const response = await withTimeout(
        waitMs,
        signal,
        (signal) => this.#try({ ...request, signal }, call.targets ?? []),
      );
      this.onContact(undefined);
      return response;
    };
    const onFailure = (error: unknown): PauseLimits => {
      signal?.throwIfAborted();
      this.onContact(error instanceof RequestRejected ? undefined : reasonOf(error));
      if (error instanceof RequestRejected) throw error;
      if (performance.now() > until) {
        throw new ShardlineError(`Cannot reach the coordinator: ${reasonOf(error)}`);
      }
      if (!urgent && performance.now() - started >= waitMs - 1) {
        waitMs = Math.min(2 * waitMs, MAX_TIMEOUT_FACTOR * call.waitMs);
      }
      const isClosed = /refused/i.test(`${codeOf(error)} ${reasonOf(error)}`);
      return { longestMs: isClosed ? PAUSE.whileClosedMs : Math.min(PAUSE.longestMs, call.waitMs) };
    };
    return await retryWithBackoff(attempt, { firstPauseMs: PAUSE.firstMs, onFailure, signal });
  }

  async #try(
    request: Omit<Exchange, "onHead">,
    targets: readonly Uint8Array[],
  ): Promise<Uint8Array> {
    const { url } = this.#address;
    let response!: { status: number; checksum: string | undefined; body: Body };
    const onHead: Exchange["onHead"] = (status, header) => {
      if (!header(PROTOCOL_HEADER)) throw this.#notCoordinatorError(status);
      this.#hasConnected = true;
      const body = new Body(status === 200 ? targets : []);
      response = { status, checksum: header(CHECKSUM_HEADER), body };
      return (chunk) => body.add(chunk);
    };
    await this.#transport({ ...request, onHead }).catch((error: unknown) => {
      if (
        this.#hasConnected || error instanceof RequestRejected ||
        !/certificate/i.test(reasonOf(error))
      ) {
        throw error;
      }
      throw new RequestRejected(
        `Cannot trust ${url}: ${reasonOf(error)}. Pass its issuer's certificate as --tls_ca`,
        0,
      );
    });
    const { status, checksum, body } = response;
    if (status === 422 || (status === 200 && checksum !== String(body.checksum))) {
      throw new Error("a body was corrupted in transit");
    }
    if (status === 200) return body.rest();
    const message = status === 401
      ? `The coordinator at ${url} refused the token. Use the line that the build printed`
      : String(parseJson<{ error: unknown }>(body.rest()).error);
    throw new RequestRejected(message, status);
  }

  /** Returns the error for a response that did not come from a coordinator. */
  #notCoordinatorError(status: number): Error {
    if (status === 413) {
      const limit = formatBytes(LIMITS.manifestBytes);
      return new RequestRejected(
        `A proxy in front of the coordinator rejects large requests. Allow ${limit}`,
        status,
      );
    }
    // A proxy responds like this while the coordinator behind it is down.
    if (this.#hasConnected || status >= 500) {
      return new Error(`a server answered with status ${status}`);
    }
    return new RequestRejected(
      `Cannot join ${this.#address.url}: the server there is not a Shardline coordinator ` +
        `(it answered with status ${status}). Use the address that the build printed`,
      0,
    );
  }
}

/**
 * Collects the chunks of a response body. They fill the target buffers in order, and the rest is
 * kept.
 */
class Body {
  readonly checksum = new BodyChecksum();
  readonly #targets: Uint8Array[];
  readonly #rest: Uint8Array[] = [];

  constructor(targets: readonly Uint8Array[]) {
    this.#targets = targets.toReversed();
  }

  add(chunk: Uint8Array): void {
    this.checksum.add(chunk);
    for (let target; chunk.length > 0 && (target = this.#targets.pop());) {
      const count = Math.min(chunk.length, target.length);
      target.set(chunk.subarray(0, count));
      if (count < target.length) this.#targets.push(target.subarray(count));
      chunk = chunk.subarray(count);
    }
    if (chunk.length > 0) this.#rest.push(Buffer.from(chunk));
  }

  rest(): Uint8Array {
    return Buffer.concat(this.#rest);
  }
}

export function parseJson<T>(bytes: Uint8Array): T {
  return JSON.parse(new TextDecoder().decode(bytes));
}

/**
 * Runs `work` with a timeout. Rejects by itself, because Deno does not always reject a request that
 * is aborted.
 */
function withTimeout<T>(
  ms: number,
  signal: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const stop = new AbortController();
  function giveUp(): void {
    reject(new Error(`there was no response for ${formatSeconds(ms / 1000)}`));
    stop.abort();
  }
  const timer = setTimeout(giveUp, ms);
  signal?.addEventListener("abort", giveUp);
  work(stop.signal).then(resolve, reject);
  return promise.finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener("abort", giveUp);
  });
}

function reasonOf(error: unknown): string {
  return messageOf(Object(error).cause ?? error)
    .replace(/^error sending request .*?\): |\.? For more information.*/gs, "");
}
