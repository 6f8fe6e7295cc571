// Signed requests to S3, with the credentials, region and endpoint that the AWS SDKs would use.

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import process from "node:process";
import { Readable } from "node:stream";
import { defaultProvider } from "@aws-sdk/credential-provider-node";
import { Sha256 } from "@smithy/core/checksum";
import { SignatureV4 } from "@smithy/signature-v4";
import { messageOf } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import { hasDotPart, type ObjectName } from "../cloud/address.ts";
import { noSuchBucket } from "../cloud/provider.ts";
import {
  type CloudResponse,
  credentialsFailure,
  definedIn,
  escapePart,
  failureOf,
  isSuccess,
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
  TransferError,
  TransientError,
} from "../http/client.ts";
import { bucketUrl, isRegion } from "./s3_hosts.ts";
import { readSettings, type S3Settings } from "./s3_settings.ts";
import { parseXml, textIn, type XmlElement } from "./s3_xml.ts";

/** Error codes that a retry may overcome, whichever status they come with. */
const TRANSIENT_CODES = [
  "BadDigest",
  "ConditionalRequestConflict",
  "IncompleteBody",
  "InternalError",
  "OperationAborted",
  "RequestTimeout",
  "ServiceUnavailable",
  "SlowDown",
];
const BAD_TOKEN = ["ExpiredToken", "InvalidToken", "TokenRefreshRequired"];

export interface S3Request extends RequestOptions, ObjectName {
  query?: Query;
}

export interface S3Reply extends CloudResponse {
  root?: XmlElement;
  /** The code of an error. */
  code?: string;
}

type Credentials = Awaited<ReturnType<ReturnType<typeof defaultProvider>>>;

export async function s3ReplyOf(answer: HttpResponse): Promise<S3Reply> {
  const reply = await replyOf(answer);
  const root = parseXml(reply.text);
  return { ...reply, root, code: root?.name === "Error" ? textIn(root, "Code") ?? "" : undefined };
}

export function escapeKey(key: string): string {
  return key.split("/").map(escapePart).join("/");
}

export class S3Client {
  readonly #limits: HttpRetryLimits;
  /** The regions of buckets that turned out not to be in the configured one. */
  readonly #regions = new Map<string, string>();
  #settings: Promise<S3Settings> | undefined;
  #provider: (() => Promise<Credentials | undefined>) | undefined;
  #isAnonymous = false;
  /** How far the server's clock is ahead. */
  #skewMs = 0;

  constructor(limits: HttpRetryLimits) {
    this.#limits = limits;
  }

  /** Looks for fresh credentials once if the token has expired, since a tool may renew the file. */
  async send(request: S3Request): Promise<HttpResponse> {
    const answer = await this.#sendToRegion(request);
    if (answer.status !== 400) return answer;
    const { code = "", text } = await s3ReplyOf(answer);
    if (!BAD_TOKEN.includes(code)) return { ...answer, body: Readable.from([Buffer.from(text)]) };
    this.#provider = undefined;
    return this.#sendToRegion(request);
  }

  /** Sends a request, and repeats it in the bucket's own region if that turns out to differ. */
  async #sendToRegion(request: S3Request): Promise<HttpResponse> {
    const settings = await (this.#settings ??= readSettings());
    const region = this.#regions.get(request.bucket) ?? settings.region;
    const answer = await this.#sendTo(settings.endpoint, region, request);
    const actual = answer.headers.get("x-amz-bucket-region") ?? region;
    if (isSuccess(answer) || actual === region || !isRegion(actual)) return answer;
    await answer.release();
    this.#regions.set(request.bucket, actual);
    return this.#sendTo(settings.endpoint, actual, request);
  }

  /** Fails unless the status is one of `expected`, or a success that holds no error. */
  async ask(request: S3Request, expected: number[] = []): Promise<S3Reply> {
    const reply = await s3ReplyOf(await this.send(request));
    if (isSuccess(reply) && reply.code === undefined) return reply;
    if (expected.includes(reply.status) && reply.code !== "NoSuchBucket") return reply;
    throw this.failure(request, reply);
  }

  /**
   * Makes the error for a reply. If a wrong region or clock caused it, corrects that for the retry.
   */
  failure({ bucket }: ObjectName, reply: S3Reply): TransferError {
    const { status, headers, root, code = "" } = reply;
    if (code === "NoSuchBucket") return noSuchBucket(bucket);
    if (code === "NoSuchKey") return new TransferError("there is no such file");
    const failure = failureOf(reply, [code, textIn(root, "Message")].filter(Boolean).join(": "));
    const region = textIn(root, "Region") ?? "";
    if (code === "AuthorizationHeaderMalformed" && isRegion(region)) {
      this.#regions.set(bucket, region);
      return new TransientError(failure.message);
    }
    if (code === "RequestTimeTooSkewed") {
      this.#skewMs = Date.parse(headers.get("date") ?? "") - Date.now() || 0;
      return new TransientError(failure.message);
    }
    if (failure instanceof TransientError) return failure;
    if (TRANSIENT_CODES.includes(code)) return new TransientError(failure.message);
    if (status !== 401 && code !== "AccessDenied" && status !== 403 && !BAD_TOKEN.includes(code)) {
      return failure;
    }
    const advice = this.#isAnonymous
      ? "No credentials were found, so the request was anonymous. " +
        "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
      : "Check the credentials, and that they allow this and s3:ListBucket";
    // Look for credentials again on the next request: a metadata server may not have been ready.
    this.#provider = undefined;
    return new AccessError(`access is denied: ${failure.message}. ${advice}`);
  }

  async #sendTo(
    endpoint: string | undefined,
    region: string,
    request: S3Request,
  ): Promise<HttpResponse> {
    const { bucket, key, query = {}, method = "GET", body } = request;
    if (hasDotPart(key)) {
      throw new TransferError(
        `the key ${quote(key)} has "." or ".." as a part, so no URL can name it`,
      );
    }
    const base = endpoint ? `${endpoint}/${bucket}` : bucketUrl(bucket, region);
    const url = withQuery(key ? `${base}/${escapeKey(key)}` : base, query);
    let headers: Record<string, string> = {
      ...request.headers,
      ...body && { "content-md5": createHash("md5").update(body).digest("base64") },
    };
    const credentials = await this.#credentials(region);
    if (credentials) {
      const options = { credentials, region, service: "s3", sha256: Sha256, uriEscapePath: false };
      const signed = await new SignatureV4(options).sign({
        method,
        protocol: url.protocol,
        hostname: url.hostname,
        path: url.pathname,
        query: definedIn(query),
        // The signature covers the body's MD5, which saves hashing the body a second time.
        headers: {
          ...headers,
          host: url.host,
          ...body && { "x-amz-content-sha256": "UNSIGNED-PAYLOAD" },
        },
      }, { signingDate: new Date(Date.now() + this.#skewMs) });
      headers = signed.headers;
      delete headers.host;
    }
    return new HttpClient(this.#limits).send(url, { ...request, headers });
  }

  async #credentials(region: string): Promise<Credentials | undefined> {
    const requestHandler = {
      connectionTimeout: this.#limits.connectMs,
      socketTimeout: this.#limits.stallMs,
    };
    this.#provider ??= defaultProvider({
      ignoreCache: true,
      clientConfig: { region, requestHandler },
    });
    try {
      const credentials = await this.#provider();
      this.#isAnonymous = !credentials;
      return credentials;
    } catch (error) {
      const isNone = messageOf(error) === "Could not load credentials from any providers";
      const profile = process.env.AWS_PROFILE;
      if (isNone && profile) {
        throw new AccessError(
          `AWS_PROFILE is ${quote(profile)}, but that profile gives no credentials`,
        );
      }
      if (!isNone) throw credentialsFailure("AWS", error, isTransient(error));
      this.#provider = () => Promise.resolve(undefined);
      this.#isAnonymous = true;
    }
  }
}

/** Whether the credentials service is only temporarily down or slow. */
function isTransient(error: unknown): boolean {
  const { $fault, name, code } = Object(error);
  return $fault === "server" || /Timeout|Throttl|ECONN|ETIMEDOUT|EAI_AGAIN/.test(`${name} ${code}`);
}
