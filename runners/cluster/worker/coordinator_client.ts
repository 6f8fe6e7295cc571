import { Buffer } from "node:buffer";
import { codeOf, messageOf, ShardlineError } from "../../../src/platform/errors.ts";
import { type PauseLimits, retryWithBackoff } from "../../../src/platform/retry.ts";
import { formatBytes, formatSeconds } from "../../../src/platform/text.ts";
import { BodyChecksum, CHECKSUM_HEADER, checksumOf } from "../checksum.ts";
import { LIMITS, PROTOCOL_HEADER, ROOT } from "../protocol.ts";
import type { Exchange } from "./exchange.ts";
import { type Transport, transportTo } from "./transport.ts";

/** To knock at a closed port costs nobody anything, and a build should not wait for its workers. */
const PAUSE = { firstMs: 25, longestMs: 2000, whileClosedMs: 60 };
/** Each try may take twice as long as the last, up to this many times the first. */
const LONGEST_WAIT = 64;

/** Where a coordinator is, and how to be let in. It is JSON. */
export interface CoordinatorAddress {
  url: string;
  token: string;
  /** A certificate to trust, in PEM. */
  ca?: string;
}

/** The coordinator has answered, and asking again would change nothing. */
class Refused extends ShardlineError {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

/** Whether the worker, lease or job of a request is no longer known. */
export function isGone(error: unknown): boolean {
  return error instanceof Refused && error.status === 410;
}

export interface Call {
  method: "GET" | "POST" | "PUT" | "DELETE";
  /** Below the protocol's root. */
  path: string;
  /** Bytes, or a JSON value. */
  body?: unknown;
  /** Filled in turn from the start of the answer, of which only the rest is returned. */
  targets?: readonly Uint8Array[];
  /** How long the first try may take. */
  waitMs: number;
  /** Whether every try has that limit, for a request that is worthless when it is late. */
  urgent?: boolean;
  /** How long to keep trying. By default, until `signal` is aborted. */
  patienceMs?: number;
  signal?: AbortSignal;
}

/** Talks to a coordinator. Every request may be repeated, so it is, until it has an answer. */
export class CoordinatorClient {
  /** Hears why a try failed, and `undefined` for each that got through. */
  onContact: (trouble: string | undefined) => void = () => {};
  readonly #address: CoordinatorAddress;
  readonly #transport: Transport;
  #hasMet: boolean;

  /** Unless `hasMet`, an answer from some other server is taken for a wrong address. */
  constructor(
    address: CoordinatorAddress,
    { transport = transportTo(address), hasMet = false } = {},
  ) {
    this.#address = address;
    this.#transport = transport;
    this.#hasMet = hasMet;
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
      const answer = await within(
        waitMs,
        signal,
        (signal) => this.#try({ ...request, signal }, call.targets ?? []),
      );
      this.onContact(undefined);
      return answer;
    };
    const onFailure = (error: unknown): PauseLimits => {
      signal?.throwIfAborted();
      this.onContact(error instanceof Refused ? undefined : reasonOf(error));
      if (error instanceof Refused) throw error;
      if (performance.now() > until) {
        throw new ShardlineError(`Cannot get through to the coordinator: ${reasonOf(error)}`);
      }
      if (!urgent && performance.now() - started >= waitMs - 1) {
        waitMs = Math.min(2 * waitMs, LONGEST_WAIT * call.waitMs);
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
    let answer!: { status: number; checksum: string | undefined; body: Body };
    const onHead: Exchange["onHead"] = (status, header) => {
      if (!header(PROTOCOL_HEADER)) throw this.#stranger(status);
      this.#hasMet = true;
      const body = new Body(status === 200 ? targets : []);
      answer = { status, checksum: header(CHECKSUM_HEADER), body };
      return (piece) => body.add(piece);
    };
    await this.#transport({ ...request, onHead }).catch((error: unknown) => {
      if (this.#hasMet || error instanceof Refused || !/certificate/i.test(reasonOf(error))) {
        throw error;
      }
      throw new Refused(`Cannot trust ${url}: ${reasonOf(error)}. Give its issuer as --tls_ca`, 0);
    });
    const { status, checksum, body } = answer;
    if (status === 422 || (status === 200 && checksum !== String(body.checksum))) {
      throw new Error("a body was damaged on its way");
    }
    if (status === 200) return body.rest();
    const message = status === 401
      ? `The coordinator at ${url} refused the token. Use the line that the build printed`
      : String(parseJson<{ error: unknown }>(body.rest()).error);
    throw new Refused(message, status);
  }

  /** For an answer that is not a coordinator's. */
  #stranger(status: number): Error {
    if (status === 413) {
      const most = formatBytes(LIMITS.manifestBytes);
      return new Refused(
        `A proxy before the coordinator refuses large requests. Let it take ${most}`,
        status,
      );
    }
    // A proxy answers like this while the coordinator behind it is away.
    if (this.#hasMet || status >= 500) return new Error(`a server answered with status ${status}`);
    return new Refused(
      `Cannot join ${this.#address.url}: the server there is not a Shardline coordinator ` +
        `(it answered with status ${status}). Use the address that the build printed`,
      0,
    );
  }
}

/** Takes the pieces of an answer. They fill some targets in turn, and the rest is kept. */
class Body {
  readonly checksum = new BodyChecksum();
  readonly #targets: Uint8Array[];
  readonly #rest: Uint8Array[] = [];

  constructor(targets: readonly Uint8Array[]) {
    this.#targets = targets.toReversed();
  }

  add(piece: Uint8Array): void {
    this.checksum.add(piece);
    for (let target; piece.length > 0 && (target = this.#targets.pop());) {
      const count = Math.min(piece.length, target.length);
      target.set(piece.subarray(0, count));
      if (count < target.length) this.#targets.push(target.subarray(count));
      piece = piece.subarray(count);
    }
    if (piece.length > 0) this.#rest.push(Buffer.from(piece));
  }

  rest(): Uint8Array {
    return Buffer.concat(this.#rest);
  }
}

export function parseJson<T>(bytes: Uint8Array): T {
  return JSON.parse(new TextDecoder().decode(bytes));
}

/** Deno does not always end a wait when its request is aborted, so this does. */
function within<T>(
  ms: number,
  signal: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const stop = new AbortController();
  function giveUp(): void {
    reject(new Error(`there was no answer for ${formatSeconds(ms / 1000)}`));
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
