import { Buffer } from "node:buffer";
import { KiB } from "../platform/text.ts";
import { readChunks } from "../storage/bytes.ts";

const CHUNK_BYTES = 256 * KiB;
const NOTHING: Uint8Array = new Uint8Array();

/** Restarts the stream at an offset, or at its end if that comes first. */
type Seek = (offset: number) => { chunks: AsyncIterable<Uint8Array>; offset: number };

/**
 * Takes bytes from a stream of chunks, whatever their boundaries. The stream must not reuse its
 * chunks, and what is read from it may be kept.
 */
export class ByteReader {
  /** The number of bytes consumed so far. */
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

  /**
   * Returns the buffered bytes without consuming them: at least `least`, unless the stream ends.
   */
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

  /** Consumes up to `count` of the bytes that `peek` returned. */
  take(count: number): Uint8Array {
    const taken = this.#held.subarray(0, count);
    this.#held = this.#held.subarray(taken.length);
    this.offset += taken.length;
    return taken;
  }

  /** Reads the next `count` bytes, or fewer at the end of the stream. */
  async read(count: number): Promise<Buffer> {
    await this.peek(count);
    return asBuffer(this.take(count));
  }

  /** Yields the next `count` bytes in chunks, or fewer at the end of the stream. */
  async *stream(count = Infinity): AsyncGenerator<Uint8Array> {
    const end = this.offset + count;
    while (this.offset < end && (await this.peek()).length > 0) yield this.take(end - this.offset);
  }

  /**
   * Fills `target` and returns the number of bytes copied, which is less only at the stream's end.
   */
  async fill(target: Uint8Array): Promise<number> {
    let filled = 0;
    for await (const chunk of this.stream(target.length)) {
      target.set(chunk, filled);
      filled += chunk.length;
    }
    return filled;
  }

  /** Moves forward to an offset. Returns false if the stream ends before it. */
  async skipTo(offset: number): Promise<boolean> {
    this.take(offset - this.offset);
    if (this.#seek && this.offset < offset) {
      const found = this.#seek(offset);
      [this.#chunks, this.offset] = [found.chunks[Symbol.asyncIterator](), found.offset];
    }
    while (this.offset < offset && (await this.peek()).length > 0) this.take(offset - this.offset);
    return this.offset === offset;
  }

  /**
   * Consumes the rest and returns whether it is all zeros. It stops at the first chunk that is not.
   */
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
