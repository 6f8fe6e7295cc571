// Finds the size and version of the file at a URL. It uses a GET of one byte instead of HEAD,
// because signed URLs and some servers reject HEAD, and others describe the file differently than
// for a GET.

import { Buffer } from "node:buffer";
import { addedCompression, contentRange, receiveWhole } from "./body.ts";
import {
  AccessError,
  contentLength,
  type HttpResponse,
  statusFailure,
  TransferError,
} from "./client.ts";
import { asksForPage, isWebPage, SNIFF_BYTES } from "./page.ts";
import { type Version, versionOf } from "./version.ts";

/** One try at one URL. A response is valid until the next request. */
export interface HttpAttempt {
  url: URL;
  /** Requests an inclusive range of bytes, or the whole file. */
  get(range?: [first: number, last: number]): Promise<HttpResponse>;
  /** Reports how much of a full body has arrived, which counts as progress. */
  onWhole(count: number): void;
}

/** `bytes` is present if the whole file had to be fetched. */
export interface RemoteFile {
  version: Version;
  bytes?: Uint8Array;
}

/** An error that some servers return for a missing file, instead of status 404. */
export class MaybeAbsent extends TransferError {}

const isAbsent = ({ status }: HttpResponse): boolean => status === 404 || status === 410;
export const isWhole = ({ status }: HttpResponse): boolean => status === 200 || status === 203;

/** Returns the error for a response that does not contain the file. */
export function failureOf(response: HttpResponse, url: URL): TransferError {
  if (isAbsent(response)) return new TransferError("there is no such file");
  const failure = statusFailure(response);
  if (response.status !== 401 && response.status !== 403) return failure;
  const advice = url.username || url.password || url.search
    ? "Check the URL's password or token"
    : "Put a login in the URL, as in https://user:password@host/ or https://:token@host/";
  const message = `access is denied (${failure.message}). ${advice}`;
  return response.status === 401
    ? new AccessError(message)
    : new MaybeAbsent(`${message}. A bucket also returns this status for a missing file`);
}

export async function lookUp(attempt: HttpAttempt): Promise<RemoteFile | "folder" | undefined> {
  let response = await attempt.get([0, 0]);
  // Only an empty file has no first byte.
  const isEmpty = response.status === 416 ||
    (response.status === 206 && response.headers.get("content-range")?.endsWith("/0"));
  if (isEmpty) return { version: { size: 0 } };
  if (response.status === 206) {
    const { total } = contentRange(response.headers, 0);
    if (
      total !== undefined && !addedCompression(response) && !isUnexpectedHtml(response, attempt.url)
    ) {
      return { version: versionOf(response.headers, total) };
    }
    response = await attempt.get();
  }
  if (isAbsent(response)) return undefined;
  if (!isWhole(response)) throw failureOf(response, attempt.url);

  const length = addedCompression(response) ? undefined : contentLength(response.headers);
  const bytes = length === undefined ? await receiveWhole(response, attempt.onWhole) : undefined;
  if (isUnexpectedHtml(response, attempt.url) && isWebPage(bytes ?? await headOf(response))) {
    const folder = attempt.url.pathname.replace(/\/?$/, "/");
    if (response.url.pathname === folder) return "folder";
    throw new MaybeAbsent(
      "the server sent a web page instead, as some do for a missing file or to ask for a " +
        "login. Check the URL",
    );
  }
  return { version: versionOf(response.headers, length ?? bytes!.length), bytes };
}

/** Whether a response claims to be a web page, although the URL does not name one. */
function isUnexpectedHtml({ headers }: HttpResponse, url: URL): boolean {
  return /^text\/html/i.test(headers.get("content-type") ?? "") &&
    (url.pathname.endsWith("/") || !asksForPage(url.href, ""));
}

async function headOf({ body }: HttpResponse): Promise<Uint8Array> {
  let head: Uint8Array = new Uint8Array();
  for await (const chunk of body) {
    head = Buffer.concat([head, chunk]);
    if (head.length >= SNIFF_BYTES) break;
  }
  return head;
}
