import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, ShardlineError } from "../../../src/base/errors.ts";
import { formatSeconds } from "../../../src/base/text.ts";
import type { Fetch } from "../../../src/runtime/fetch_trusting.ts";
import { CHECKSUM_HEADER, checksumOf } from "../checksum.ts";
import { PROTOCOL_HEADER, ROOT } from "../protocol.ts";

const PAUSE = { firstMs: 25, longestMs: 250 };
/** Each try may take twice as long as the last, up to this many times the first. */
const LONGEST_WAIT = 64;

/** Where a coordinator is, and how to be let in. It is JSON. */
export interface Address {
  url: string;
  token: string;
  /** A certificate to trust, in PEM. */
  ca?: string;
}

/** The coordinator has answered, and asking again would change nothing. */
export class Refused extends ShardlineError {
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
  /** How long the first try may take. */
  waitMs: number;
  /** Whether every try has that limit, for a request that is worthless when it is late. */
  urgent?: boolean;
  signal?: AbortSignal;
}

/** Talks to a coordinator. Every request may be repeated, so it is, until it has an answer. */
export class Link {
  /** Hears why a try failed, and `undefined` for each that got through. */
  onContact: (trouble: string | undefined) => void = () => {};
  readonly #address: Address;
  readonly #fetch: Fetch;
  #hasMet: boolean;

  /** Unless `hasMet`, an answer from some other server is taken for a wrong address. */
  constructor(address: Address, fetch: Fetch, hasMet = false) {
    this.#address = address;
    this.#fetch = fetch;
    this.#hasMet = hasMet;
  }

  async json<T>(call: Call): Promise<T> {
    return parseJson(await this.bytes(call));
  }

  async bytes(call: Call): Promise<Uint8Array> {
    const { body: given, signal, urgent } = call;
    const body = given === undefined || given instanceof Uint8Array
      ? given
      : Buffer.from(JSON.stringify(given));
    const headers = {
      "Authorization": `Bearer ${this.#address.token}`,
      "Accept-Encoding": "identity",
      ...body && { "Content-Length": String(body.length), [CHECKSUM_HEADER]: checksumOf(body) },
    };
    const init = {
      method: call.method,
      headers,
      body: body as BodyInit,
      redirect: "manual" as const,
    };
    for (let [tries, waitMs] = [0, call.waitMs];; tries++) {
      const started = performance.now();
      try {
        const answer = await within(
          waitMs,
          signal,
          (signal) => this.#try(call.path, { ...init, signal }),
        );
        this.onContact(undefined);
        return answer;
      } catch (error) {
        signal?.throwIfAborted();
        this.onContact(error instanceof Refused ? undefined : reasonOf(error));
        if (error instanceof Refused) throw error;
      }
      if (!urgent && performance.now() - started >= waitMs - 1) {
        waitMs = Math.min(2 * waitMs, LONGEST_WAIT * call.waitMs);
      }
      // Chance keeps the workers that lost a coordinator together from coming back together.
      const pauseMs = Math.min(PAUSE.firstMs * 2 ** tries, PAUSE.longestMs, call.waitMs);
      await sleep(pauseMs * (1 + Math.random()) / 2, undefined, { signal })
        .catch(() => signal!.throwIfAborted());
    }
  }

  async #try(path: string, init: RequestInit): Promise<Uint8Array> {
    const { url } = this.#address;
    const response = await this.#fetch(url + ROOT + path, init).catch((error: unknown) => {
      if (this.#hasMet || !/certificate/i.test(reasonOf(error))) throw error;
      throw new Refused(`Cannot trust ${url}: ${reasonOf(error)}. Give its issuer as --tls_ca`, 0);
    });
    const { status, headers } = response;
    if (!headers.has(PROTOCOL_HEADER)) {
      response.body?.cancel().catch(() => {});
      // A proxy answers like this while the coordinator behind it is away.
      if (this.#hasMet || status >= 500) throw new Error(`a server answered with status ${status}`);
      throw new Refused(
        `Cannot join ${url}: the server there is not a Shardline coordinator ` +
          `(it answered with status ${status}). Use the address that the build printed`,
        0,
      );
    }
    this.#hasMet = true;
    const bytes = new Uint8Array(await response.arrayBuffer());
    if (status === 422 || (response.ok && headers.get(CHECKSUM_HEADER) !== checksumOf(bytes))) {
      throw new Error("a body was damaged on its way");
    }
    if (response.ok) return bytes;
    const message = status === 401
      ? `The coordinator at ${url} refused the token. Use the line that the build printed`
      : String(parseJson<{ error: unknown }>(bytes).error);
    throw new Refused(message, status);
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
