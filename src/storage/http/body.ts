// Reads the body of a response, and checks it against the headers.

import { Buffer } from "node:buffer";
import { brotliDecompressSync, gunzipSync, inflateSync, zstdDecompressSync } from "node:zlib";
import { codeOf } from "../../platform/errors.ts";
import { formatBytes, formatCount, MiB, quote } from "../../platform/text.ts";
import { contentLength, type HttpResponse, TransferError, TransientError } from "./client.ts";

/** The largest file that is fetched in full when only a part is needed. */
export const MAX_WHOLE_BYTES = 16 * MiB;

type Decompress = (bytes: Uint8Array, options: { maxOutputLength: number }) => Uint8Array;

/** `label` matches the names of files for which that compression is part of the file. */
const ENCODINGS = new Map<string, { decompress: Decompress; label?: RegExp }>([
  ["gzip", { decompress: gunzipSync, label: /\.(t?gz|gzip)$/i }],
  ["zstd", { decompress: zstdDecompressSync, label: /\.t?zstd?$/i }],
  ["deflate", { decompress: inflateSync }],
  ["br", { decompress: brotliDecompressSync }],
]);

/** The compression that the server added for the transfer, if any, although none was requested. */
export function addedCompression({ headers, url }: HttpResponse): string | undefined {
  // Any other value, such as "utf-8" or "aws-chunked", says nothing about the bytes.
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

/** The range of a response with status 206, which must begin at `start`. */
export function contentRange(headers: Headers, start: number): ContentRange {
  const header = headers.get("content-range") ?? "";
  const [, first, last, size] = /^bytes[ =](\d{1,15})-(\d{1,15})\/(?:(\d{1,15})|\*)$/i
    .exec(header) ?? [];
  const [end, total] = [Number(last) + 1, size === undefined ? undefined : Number(size)];
  const matches = Number(first) === start && start < end && end <= (total ?? end) &&
    (contentLength(headers) ?? end - start) === end - start;
  if (matches) return { start, end, total };
  throw new TransientError(
    `the server's range ${quote(header)} does not fit its body, ` +
      `or a request from byte ${formatCount(start)}`,
  );
}

/**
 * Fills `target` from a body of `length` bytes, until either ends. `onCount` receives the number of
 * valid bytes in `target`.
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

/**
 * Reads the whole file from a response with status 200, if it is small enough to hold in memory.
 */
export async function receiveWhole(
  response: HttpResponse,
  onCount: (count: number) => void,
): Promise<Uint8Array> {
  const [compression, length = 0] = [addedCompression(response), contentLength(response.headers)];
  const tooLarge = (): TransferError =>
    new TransferError(
      (compression
        ? `the server compresses it with ${compression}, although it was asked not to`
        : "the server ignores requests for a range of bytes") +
        `, and only a file of up to ${formatBytes(MAX_WHOLE_BYTES)} can be read that way. ` +
        "Download it, or use a server that sends ranges",
    );
  if (length > MAX_WHOLE_BYTES) throw tooLarge();
  const chunks = [];
  let count = 0;
  for await (const chunk of response.body) {
    if ((count += chunk.length) > MAX_WHOLE_BYTES) throw tooLarge();
    chunks.push(chunk);
    onCount(count);
  }
  if (count < length) throw new TransientError(`only ${formatCount(count)} bytes arrived`);
  const bytes = Buffer.concat(chunks);
  if (!compression) return bytes;
  try {
    return ENCODINGS.get(compression)!.decompress(bytes, { maxOutputLength: MAX_WHOLE_BYTES });
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw tooLarge();
    throw new TransferError(`the ${compression} data that the server sent is damaged or cut short`);
  }
}
