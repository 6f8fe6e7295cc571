// Helpers that read and write whole files and streams, on top of any store.

import { Buffer } from "node:buffer";
import { uniqueName } from "../platform/digest.ts";
import { ShardlineError } from "../platform/errors.ts";
import { displayPath, MiB } from "../platform/text.ts";
import { isInBucket } from "./folders.ts";
import { pinLocation, storeFor } from "./location.ts";
import { bytesAhead, paysToReadAhead, statAhead } from "./read_ahead.ts";
import type { Stat, Writer } from "./store.ts";

/** A bucket's latency for a request is about the time that it takes to send this many bytes. */
const MAX_BLOCK_BYTES = 8 * MiB;

export function stat(location: string): Promise<Stat | undefined> {
  return statAhead(location) ?? storeFor(location).stat(location);
}

export function remove(location: string): Promise<void> {
  return storeFor(location).delete(location);
}

/** Like `stat`, for a file that must be there. */
export async function statOfFile(location: string): Promise<Stat> {
  const found = await stat(location);
  if (found?.kind === "file") return found;
  const reason = found ? "it is a folder" : "there is no such file";
  throw new ShardlineError(`Cannot read ${displayPath(location)}: ${reason}`);
}

/** Fills `target` from a range that the file is known to have. */
export async function readExactly(
  location: string,
  offset: number,
  target: Uint8Array,
): Promise<void> {
  const ahead = bytesAhead(location);
  const part = ahead && (await ahead).subarray(offset, offset + target.length);
  if (part) target.set(part);
  const count = part ? part.length : await storeFor(location).read(location, offset, target);
  if (count !== target.length) throw shrank(location);
}

export function shrank(location: string): ShardlineError {
  return new ShardlineError(`Cannot read ${displayPath(location)}: it shrank while it was read`);
}

export async function readRange(
  location: string,
  offset: number,
  length: number,
): Promise<Uint8Array<ArrayBuffer>> {
  // Every byte is overwritten, so zeroing first would be wasted.
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
  await readExactly(location, offset, bytes);
  return bytes;
}

export async function readIfPresent(location: string): Promise<Uint8Array | undefined> {
  const found = await stat(location);
  if (found?.kind !== "file") return undefined;
  return readRange(
    isInBucket(location) ? pinLocation(location, found.stamp) : location,
    0,
    found.size,
  );
}

/** The first `length` bytes of a file, or all of a shorter one. */
export async function readHead(location: string, length: number): Promise<Uint8Array> {
  return readRange(location, 0, Math.min(length, (await statOfFile(location)).size));
}

/** Streams a range in chunks that the caller may keep. */
export async function* readChunks(
  location: string,
  start: number,
  end: number,
  chunkSize: number,
): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  if (paysToReadAhead(location)) {
    for await (const chunk of readInBlocks(location, start, end, chunkSize)) yield chunk.slice();
    return;
  }
  for (let at = start; at < end; at += chunkSize) {
    yield await readRange(location, at, Math.min(chunkSize, end - at));
  }
}

/** Streams a range through one buffer, so a chunk is valid only until the next. */
export async function* readReusing(
  location: string,
  start: number,
  end: number,
  chunkSize: number,
): AsyncGenerator<Uint8Array> {
  if (paysToReadAhead(location)) return yield* readInBlocks(location, start, end, chunkSize);
  const buffer = new Uint8Array(Math.min(chunkSize, end - start));
  for (let at = start; at < end; at += buffer.length) {
    const chunk = buffer.subarray(0, end - at);
    await readExactly(location, at, chunk);
    yield chunk;
  }
}

/**
 * Yields the same chunks from fewer, larger requests, and prefetches the next block while one is
 * consumed. Blocks start small, since many callers want only the first chunk.
 */
async function* readInBlocks(
  location: string,
  start: number,
  end: number,
  chunkSize: number,
): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  let [at, length] = [start, chunkSize];
  function request(): Promise<Uint8Array<ArrayBuffer>> | undefined {
    if (at >= end) return undefined;
    const block = readRange(location, at, Math.min(length, end - at));
    // The caller may stop before it reaches this block, so avoid an unhandled rejection.
    block.catch(() => {});
    at += length;
    if (4 * length <= MAX_BLOCK_BYTES) length *= 4;
    return block;
  }
  const first = await request();
  if (first) yield first;
  for (let next = request(); next;) {
    const block = await next;
    next = request();
    for (let i = 0; i < block.length; i += chunkSize) yield block.subarray(i, i + chunkSize);
  }
}

/** Writes a file through `fill`, and leaves no file if that fails. */
export async function writeWith<T>(
  location: string,
  options: { durable?: boolean },
  fill: (writer: Writer) => Promise<T>,
): Promise<T> {
  const writer = await storeFor(location).write(location, options);
  try {
    const result = await fill(writer);
    await writer.close();
    return result;
  } catch (error) {
    await writer.abort();
    throw error;
  }
}

export function writeFile(
  location: string,
  contents: Uint8Array | string,
  options: { durable?: boolean } = {},
): Promise<void> {
  const bytes = typeof contents === "string" ? Buffer.from(contents) : contents;
  return writeWith(location, options, (writer) => writer.write(bytes));
}

/**
 * Replaces a file atomically: a concurrent reader sees all of the old contents or all of the new.
 */
export async function replaceFile(location: string, contents: Uint8Array | string): Promise<void> {
  // An object is replaced in one step.
  if (isInBucket(location)) return writeFile(location, contents);
  const draft = `${location}.${uniqueName()}.draft`;
  await writeFile(draft, contents, { durable: true });
  await storeFor(location).move(draft, location);
}
