// The bytes of an answer, checked against what its headers promise.

import { Buffer } from "node:buffer";
import { brotliDecompressSync, gunzipSync, inflateSync, zstdDecompressSync } from "node:zlib";
import { codeOf } from "../../platform/errors.ts";
import { formatBytes, formatCount, MiB, quote } from "../../platform/text.ts";
import { contentLength, type HttpResponse, TransferError, TransientError } from "./client.ts";

/** The largest file that is fetched whole for the sake of a part. */
export const MAX_WHOLE_BYTES = 16 * MiB;

type Expand = (bytes: Uint8Array, options: { maxOutputLength: number }) => Uint8Array;

/** `label` matches the names of files that are meant to be compressed so. */
const ENCODINGS = new Map<string, { expand: Expand; label?: RegExp }>([
  ["gzip", { expand: gunzipSync, label: /\.(t?gz|gzip)$/i }],
  ["zstd", { expand: zstdDecompressSync, label: /\.t?zstd?$/i }],
  ["deflate", { expand: inflateSync }],
  ["br", { expand: brotliDecompressSync }],
]);

/** The compression around a body that is no part of the file, although none was asked for. */
export function wrappingOf({ headers, url }: HttpResponse): string | undefined {
  // Any other word, such as "utf-8" or "aws-chunked", says nothing about the bytes.
  const words = headers.get("content-encoding")?.toLowerCase().split(/\s*,\s*/) ?? [];
  const name = words.map((word) => word.replace(/^x-/, "")).findLast((one) => ENCODINGS.has(one));
  return name && !ENCODINGS.get(name)!.label?.test(url.pathname) ? name : undefined;
}

export interface ContentRange {
  start: number;
  /** After the last byte. */
  end: number;
  total: number | undefined;
}

/** The range of an answer with status 206, which must begin at `start`. */
export function contentRange(headers: Headers, start: number): ContentRange {
  const header = headers.get("content-range") ?? "";
  const [, first, last, size] = /^bytes[ =](\d{1,15})-(\d{1,15})\/(?:(\d{1,15})|\*)$/i
    .exec(header) ?? [];
  const [end, total] = [Number(last) + 1, size === undefined ? undefined : Number(size)];
  const fits = Number(first) === start && start < end && end <= (total ?? end) &&
    (contentLength(headers) ?? end - start) === end - start;
  if (fits) return { start, end, total };
  throw new TransientError(
    `the server's range ${quote(header)} does not fit its body, ` +
      `or a request from byte ${formatCount(start)}`,
  );
}

/**
 * Fills `target` from a body of `length` bytes, as far as either reaches. `onCount` is told how
 * much of `target` can be trusted.
 */
export async function receive(
  body: AsyncIterable<Uint8Array>,
  length: number,
  target: Uint8Array,
  onCount: (count: number) => void,
): Promise<void> {
  let count = 0;
  for await (const chunk of body) {
    if (count + chunk.length > length) {
      onCount(0);
      throw new TransientError("the server sent more bytes than it announced");
    }
    target.set(chunk.subarray(0, target.length - count), count);
    onCount(Math.min(count += chunk.length, target.length));
    if (count >= target.length && length > target.length) return;
  }
  if (count === length) return;
  throw new TransientError(`only ${formatCount(count)} of ${formatCount(length)} bytes arrived`);
}

/** The file in an answer with status 200, if it is small enough to hold. */
export async function receiveWhole(
  answer: HttpResponse,
  onCount: (count: number) => void,
): Promise<Uint8Array> {
  const [wrapping, length = 0] = [wrappingOf(answer), contentLength(answer.headers)];
  const tooLarge = (): TransferError =>
    new TransferError(
      (wrapping
        ? `the server compresses it with ${wrapping}, although it was asked not to`
        : "the server ignores requests for a range of bytes") +
        `, and only a file of up to ${formatBytes(MAX_WHOLE_BYTES)} can be read that way. ` +
        "Download it, or use a server that sends ranges",
    );
  if (length > MAX_WHOLE_BYTES) throw tooLarge();
  const chunks = [];
  let count = 0;
  for await (const chunk of answer.body) {
    if ((count += chunk.length) > MAX_WHOLE_BYTES) throw tooLarge();
    chunks.push(chunk);
    onCount(count);
  }
  if (count < length) throw new TransientError(`only ${formatCount(count)} bytes arrived`);
  const bytes = Buffer.concat(chunks);
  if (!wrapping) return bytes;
  try {
    return ENCODINGS.get(wrapping)!.expand(bytes, { maxOutputLength: MAX_WHOLE_BYTES });
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw tooLarge();
    throw new TransferError(`the ${wrapping} data that the server sent is damaged or cut short`);
  }
}
