// What is at a URL. The question is a GET of one byte, not a HEAD: signed URLs and some servers
// refuse HEAD, and others describe a file differently in it than in the answers that reads get.

import { Buffer } from "node:buffer";
import { contentRange, receiveWhole, wrappingOf } from "./body.ts";
import {
  AccessError,
  contentLength,
  type HttpResponse,
  statusFailure,
  TransferError,
} from "./client.ts";
import { asksForPage, isWebPage, SNIFF_BYTES } from "./page.ts";
import { type Version, versionOf } from "./version.ts";

/** One try at one URL. An answer is valid until the next is asked for. */
export interface HttpAttempt {
  url: URL;
  /** Asks for the bytes from the first to the last of `range`, or for all. */
  get(range?: [first: number, last: number]): Promise<HttpResponse>;
  /** Reports how much of a whole body has come, which counts as progress. */
  onWhole(count: number): void;
}

/** With `bytes` if they had to be fetched. */
export interface RemoteFile {
  version: Version;
  bytes?: Uint8Array;
}

/** A refusal that some servers give for a missing file, in place of status 404. */
export class MaybeAbsent extends TransferError {}

const isAbsent = ({ status }: HttpResponse): boolean => status === 404 || status === 410;
export const isWhole = ({ status }: HttpResponse): boolean => status === 200 || status === 203;

/** For an answer that does not carry the file. */
export function failureOf(answer: HttpResponse, url: URL): TransferError {
  if (isAbsent(answer)) return new TransferError("there is no such file");
  const failure = statusFailure(answer);
  if (answer.status !== 401 && answer.status !== 403) return failure;
  const advice = url.username || url.password || url.search
    ? "Check the URL's password or token"
    : "Put a login in the URL, as in https://user:password@host/ or https://:token@host/";
  const message = `access is denied (${failure.message}). ${advice}`;
  return answer.status === 401
    ? new AccessError(message)
    : new MaybeAbsent(`${message}. A bucket also answers so for a file that it does not have`);
}

export async function lookUp(visit: HttpAttempt): Promise<RemoteFile | "folder" | undefined> {
  let answer = await visit.get([0, 0]);
  // Only an empty file has no first byte.
  const isEmpty = answer.status === 416 ||
    (answer.status === 206 && answer.headers.get("content-range")?.endsWith("/0"));
  if (isEmpty) return { version: { size: 0 } };
  if (answer.status === 206) {
    const { total } = contentRange(answer.headers, 0);
    if (total !== undefined && !wrappingOf(answer) && !mayBeStandIn(answer, visit.url)) {
      return { version: versionOf(answer.headers, total) };
    }
    answer = await visit.get();
  }
  if (isAbsent(answer)) return undefined;
  if (!isWhole(answer)) throw failureOf(answer, visit.url);

  const length = wrappingOf(answer) ? undefined : contentLength(answer.headers);
  const bytes = length === undefined ? await receiveWhole(answer, visit.onWhole) : undefined;
  if (mayBeStandIn(answer, visit.url) && isWebPage(bytes ?? await headOf(answer))) {
    const folder = visit.url.pathname.replace(/\/?$/, "/");
    if (answer.url.pathname === folder) return "folder";
    throw new MaybeAbsent(
      "the server sent a web page in its place, as some do for a missing file or to ask for a " +
        "login. Check the URL",
    );
  }
  return { version: versionOf(answer.headers, length ?? bytes!.length), bytes };
}

/** Whether an answer claims to be a web page, although the URL names none. */
function mayBeStandIn({ headers }: HttpResponse, url: URL): boolean {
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
