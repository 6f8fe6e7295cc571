// Helpers for requests and responses that Cloud Storage and S3 share.

import { Buffer } from "node:buffer";
import { messageOf } from "../../platform/errors.ts";
import { MiB, printable, quote } from "../../platform/text.ts";
import { redact } from "../../platform/urls.ts";
import {
  AccessError,
  type HttpResponse,
  statusFailure,
  type TransferError,
  TransientError,
} from "../http/client.ts";

/** A page of a thousand of the longest keys, with every byte escaped, is smaller than this. */
const MAX_TEXT_BYTES = 16 * MiB;

export type Query = Record<string, string | undefined>;

/** A response whose body has been read. */
export interface CloudResponse extends Pick<HttpResponse, "status" | "headers"> {
  text: string;
}

export async function replyOf(
  { status, headers, body, close }: HttpResponse,
): Promise<CloudResponse> {
  const chunks = [];
  let count = 0;
  try {
    for await (const chunk of body) {
      if ((count += chunk.length) > MAX_TEXT_BYTES) throw malformedResponse();
      chunks.push(chunk);
    }
  } finally {
    close();
  }
  return { status, headers, text: Buffer.concat(chunks).toString() };
}

export function isSuccess({ status }: Pick<HttpResponse, "status">): boolean {
  return status >= 200 && status < 300;
}

/** Whether the response to a range request has content, or says that the range is past the end. */
export function isContent({ status }: HttpResponse): boolean {
  return [200, 206, 416].includes(status);
}

export function malformedResponse(): TransientError {
  return new TransientError("the server's response is cut short, or is not from an object store");
}

/** A size, as both clouds write it. */
export function sizeFrom(text: unknown): number {
  if (typeof text === "string" && /^\d{1,15}$/.test(text)) return Number(text);
  throw malformedResponse();
}

/** Makes an error from a response's status, with the server's own `detail`. */
export function failureOf(reply: CloudResponse, detail: string): TransferError {
  const failure = statusFailure(reply);
  if (detail) failure.message += ` (${printable(detail.slice(0, 400))})`;
  return failure;
}

/** Makes the error for a library that fails to obtain credentials. */
export function credentialsFailure(
  cloud: string,
  error: unknown,
  isTransient: boolean,
): TransferError {
  const reason = printable(messageOf(error)).replace(/\bhttps?:\/\/\S+/g, redact);
  return new (isTransient ? TransientError : AccessError)(
    `the ${cloud} credentials cannot be used (${reason})`,
  );
}

/** Escapes all but the unreserved characters, as a signature needs it. */
export function escapePart(text: string): string {
  return encodeURIComponent(text)
    .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function definedIn(query: Query): Record<string, string> {
  return Object.fromEntries(
    Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined),
  );
}

export function withQuery(url: string, query: Query = {}): URL {
  const pairs = Object.entries(definedIn(query)).map((pair) => pair.map(escapePart).join("="));
  return new URL(pairs.length > 0 ? `${url}?${pairs.join("&")}` : url);
}

/** An endpoint without a final slash. `source` names the setting that it comes from. */
export function endpointFrom(text: string, source: string): string {
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol)) return url.origin + url.pathname.replace(/\/$/, "");
  throw new AccessError(`${source} must be an HTTP URL, but is ${quote(redact(text))}`);
}
