// Requests to Cloud Storage's JSON API, with Application Default Credentials.

import process from "node:process";
import type { AuthClient } from "google-auth-library";
import { messageOf } from "../../platform/errors.ts";
import {
  type CloudResponse,
  credentialsFailure,
  endpointFrom,
  failureOf,
  isSuccess,
  malformedResponse,
  type Query,
  replyOf,
  withQuery,
} from "../cloud/responses.ts";
import {
  AccessError,
  HttpClient,
  type HttpResponse,
  type HttpRetryLimits,
  type RequestOptions,
  type TransferError,
  TransientError,
} from "../http/client.ts";

/** A narrower scope would prevent impersonation. Roles still limit what the token can do. */
const SCOPE = "https://www.googleapis.com/auth/cloud-platform";
/** An exceeded rate quota gives status 403 with one of these reasons. */
const THROTTLED = /rateLimitExceeded/i;

export interface GcsRequest extends RequestOptions {
  /** Escaped, and starting with a slash. */
  path: string;
  query?: Query;
}

export type Json = Record<string, unknown>;

export function jsonOf({ text }: Pick<CloudResponse, "text">): Json {
  try {
    const value = JSON.parse(text);
    if (value?.constructor === Object) return value;
  } catch {
    // Reported below.
  }
  throw malformedResponse();
}

export class GcsClient {
  readonly #limits: HttpRetryLimits;
  readonly #emulator = process.env.STORAGE_EMULATOR_HOST;
  #login: Promise<AuthClient | undefined> | undefined;
  #isAnonymous = false;

  constructor(limits: HttpRetryLimits) {
    this.#limits = limits;
  }

  async send({ path, query, ...sending }: GcsRequest): Promise<HttpResponse> {
    const url = withQuery(this.#endpoint() + path, query);
    for (let isFirst = true;; isFirst = false) {
      const headers = { ...await this.#credentials(), ...sending.headers };
      const answer = await new HttpClient(this.#limits).send(url, { ...sending, headers });
      if (answer.status !== 401 || !isFirst || this.#emulator) return answer;
      // The token may have been revoked, or a metadata server may not have been ready.
      await answer.release();
      this.#login = undefined;
    }
  }

  /** Fails unless the status is a success or one of `expected`. */
  async ask(request: GcsRequest, expected: number[] = []): Promise<CloudResponse> {
    const reply = await replyOf(await this.send(request));
    if (isSuccess(reply) || expected.includes(reply.status)) return reply;
    throw this.failure(reply);
  }

  failure(reply: CloudResponse): TransferError {
    const failure = failureOf(reply, detailOf(reply));
    if (THROTTLED.test(reply.text)) return new TransientError(failure.message);
    if (reply.status !== 401 && reply.status !== 403) return failure;
    const advice = this.#emulator
      ? "STORAGE_EMULATOR_HOST is set, so no credentials were sent"
      : this.#isAnonymous
      ? "No credentials were found, so the request was anonymous. " +
        "Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS"
      : "Check that the account has a role on the bucket, such as Storage Object User";
    return new AccessError(`access is denied: ${failure.message}. ${advice}`);
  }

  #endpoint(): string {
    const host = this.#emulator;
    if (!host) return "https://storage.googleapis.com";
    const url = host.includes("://") ? host : `http://${host}`;
    return endpointFrom(url, "STORAGE_EMULATOR_HOST").replace(/\/storage\/v1$/, "");
  }

  async #credentials(): Promise<Record<string, string>> {
    if (this.#emulator) return {};
    try {
      const client = await (this.#login ??= logIn(this.#limits));
      this.#isAnonymous = !client;
      return client ? Object.fromEntries(await client.getRequestHeaders()) : {};
    } catch (error) {
      this.#login = undefined;
      // Only the failure of a request has a `config`.
      const { config, status = 500 } = Object(error);
      throw credentialsFailure("Google", error, config && (status === 429 || status >= 500));
    }
  }
}

async function logIn({ connectMs }: HttpRetryLimits): Promise<AuthClient | undefined> {
  const { Compute, GoogleAuth } = await import("google-auth-library");
  const auth = new GoogleAuth({
    scopes: SCOPE,
    // No request needs a project, and the library would start `gcloud` to find one.
    projectId: "-",
    clientOptions: { transporterOptions: { fetchImplementation: fetch, timeout: connectMs } },
  });
  try {
    const client = await auth.getClient();
    // The library ignores this setting on a machine that looks like one of Google's.
    const isOff = process.env.METADATA_SERVER_DETECTION?.toLowerCase() === "none";
    return isOff && client instanceof Compute ? undefined : client;
  } catch (error) {
    if (messageOf(error).startsWith("Could not load the default credentials")) return undefined;
    throw error;
  }
}

/** Downloads give their reason as plain text. */
function detailOf(reply: CloudResponse): string {
  try {
    return String(Object(jsonOf(reply).error).message ?? "");
  } catch {
    return reply.text.startsWith("<") ? "" : reply.text.trim();
  }
}
