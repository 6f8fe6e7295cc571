import { Buffer } from "node:buffer";
import { KiB } from "../platform/text.ts";
import { readChunks } from "../storage/bytes.ts";

const CHUNK_BYTES = 256 * KiB;
const NOTHING: Uint8Array = new Uint8Array();

/** Starts the chunks anew, at an offset or at their end if that comes first. */
type Seek = (offset: number) => { chunks: AsyncIterable<Uint8Array>; offset: number };

/**
 * Takes bytes from a stream of chunks, whatever their boundaries. The stream must not reuse its
 * chunks, and what is read from it may be kept.
 */
export class ByteReader {
  /** The count of bytes that were taken. */
  offset = 0;
  #chunks: AsyncIterator<Uint8Array>;
  #held = NOTHING;
  readonly #seek: Seek | undefined;

  constructor(chunks: AsyncIterable<Uint8Array>, seek?: Seek) {
    this.#chunks = chunks[Symbol.asyncIterator]();
    this.#seek = seek;
  }

  /** Reads a range of a file, and skips without reading. */
  static ofRange(location: string, start: number, end: number): ByteReader {
    const seek: Seek = (offset) => ({
      chunks: readChunks(location, start + offset, end, CHUNK_BYTES),
      offset: Math.min(offset, end - start),
    });
    return new ByteReader(seek(0).chunks, seek);
  }

  /** The bytes at hand, without taking them: at least `least`, unless the stream ends first. */
  async peek(least = 1): Promise<Uint8Array> {
    if (this.#held.length >= least) return this.#held;
    const parts = this.#held.length > 0 ? [this.#held] : [];
    for (let length = this.#held.length; length < least;) {
      const { done, value } = await this.#chunks.next();
      if (done) break;
      parts.push(value);
      length += value.length;
    }
    return this.#held = parts.length === 1 ? parts[0]! : Buffer.concat(parts);
  }

  /** Takes up to `count` of the bytes that `peek` has shown. */
  take(count: number): Uint8Array {
    const taken = this.#held.subarray(0, count);
    this.#held = this.#held.subarray(taken.length);
    this.offset += taken.length;
    return taken;
  }

  /** The next `count` bytes. Fewer come only at the end. */
  async read(count: number): Promise<Buffer> {
    await this.peek(count);
    return asBuffer(this.take(count));
  }

  /** The next `count` bytes in chunks. Fewer come only at the end. */
  async *stream(count = Infinity): AsyncGenerator<Uint8Array> {
    const end = this.offset + count;
    while (this.offset < end && (await this.peek()).length > 0) yield this.take(end - this.offset);
  }

  /** Copies the next bytes to `target`, and gives their count. Fewer come only at the end. */
  async fill(target: Uint8Array): Promise<number> {
    let filled = 0;
    for await (const chunk of this.stream(target.length)) {
      target.set(chunk, filled);
      filled += chunk.length;
    }
    return filled;
  }

  /** Moves forward to an offset, and says whether the stream reaches it. */
  async skipTo(offset: number): Promise<boolean> {
    this.take(offset - this.offset);
    if (this.#seek && this.offset < offset) {
      const found = this.#seek(offset);
      [this.#chunks, this.offset] = [found.chunks[Symbol.asyncIterator](), found.offset];
    }
    while (this.offset < offset && (await this.peek()).length > 0) this.take(offset - this.offset);
    return this.offset === offset;
  }

  /** Takes the rest, and says whether it is all zeros. It stops early if not. */
  async endsInZeros(): Promise<boolean> {
    for await (const chunk of this.stream()) if (!isZeros(chunk)) return false;
    return true;
  }

  /** Lets the stream clean up, if it was not read to its end. */
  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function isZeros(bytes: Uint8Array): boolean {
  for (let i = 0; i < bytes.length; i++) if (bytes[i] !== 0) return false;
  return true;
}

/** `magic` has one character for each byte. */
export function startsWith(bytes: Uint8Array, magic: string): boolean {
  return asBuffer(bytes).toString("latin1", 0, magic.length) === magic;
}
