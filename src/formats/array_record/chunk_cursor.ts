import { KiB, MiB } from "../../platform/text.ts";
import { readRange } from "../../storage/bytes.ts";
import { riegeliHash, riegeliHashOfStream } from "./highway_hash.ts";
import {
  advance,
  BLOCK,
  BLOCK_HEADER,
  CHUNK_HEADER,
  chunkEnd,
  type ChunkHeader,
  LARGEST_HELD_CHUNK,
  USABLE_BLOCK,
} from "./layout.ts";

const WINDOW_BYTES = MiB;
/** After a chunk this large, reading far ahead would mostly fetch half of the next. */
const LARGE_CHUNK = 256 * KiB;
const PIECE_BYTES = 16 * USABLE_BLOCK;

export interface Chunk extends ChunkHeader {
  start: number;
  end: number;
  dataHash: bigint;
}

/** A range of a file's bytes, held in memory. */
class Window {
  readonly start: number;
  readonly end: number;
  readonly bytes: Uint8Array;
  readonly view: DataView;

  constructor(start: number, bytes: Uint8Array) {
    this.start = start;
    this.end = start + bytes.length;
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** `size` bytes from the offset `at`, without the block headers among them. */
  content(at: number, size: number): Uint8Array {
    let from = at - this.start;
    if (advance(at, size) === at + size) return this.bytes.subarray(from, from + size);
    const content = new Uint8Array(size);
    for (let done = 0; done < size;) {
      if ((this.start + from) % BLOCK === 0) from += BLOCK_HEADER;
      const length = Math.min(size - done, BLOCK - (this.start + from) % BLOCK);
      content.set(this.bytes.subarray(from, from += length), done);
      done += length;
    }
    return content;
  }

  /** Verifies the block headers that interrupt a chunk between two offsets. */
  checkBlockHeaders(chunk: Chunk, from: number, to: number): void {
    for (let block = Math.ceil(from / BLOCK) * BLOCK; block < to; block += BLOCK) {
      const at = block - this.start;
      const hash = riegeliHash(this.bytes.subarray(at + 8, at + BLOCK_HEADER));
      const isValid = hash === this.view.getBigUint64(at, true) &&
        sizeAt(this.view, at + 8) === block - chunk.start &&
        sizeAt(this.view, at + 16) === chunk.end - block;
      if (!isValid) throw new Error("a block header in its chunk is wrong");
    }
  }
}

function sizeAt(view: DataView, at: number): number {
  return view.getUint32(at, true) + 2 ** 32 * view.getUint32(at + 4, true);
}

export function fitsInMemory({ dataSize, decodedSize, numRecords }: Chunk): boolean {
  // A record costs some 64 bytes as an object.
  return Math.max(dataSize, decodedSize, 64 * numRecords) <= LARGEST_HELD_CHUNK;
}

/**
 * Iterates over the chunks between two offsets. Small chunks are served synchronously from a
 * buffered window of the file.
 */
export class ChunkCursor {
  readonly #location: string;
  readonly #to: number;
  #window: Window = new Window(0, new Uint8Array());
  #wanted = WINDOW_BYTES;
  /** The offset of the current chunk. */
  at: number;

  constructor(location: string, from: number, to: number) {
    this.#location = location;
    this.at = from;
    this.#to = to;
  }

  get done(): boolean {
    return this.at >= this.#to;
  }

  async load(): Promise<void> {
    const length = Math.min(this.#wanted, this.#to - this.at);
    this.#window = new Window(this.at, await readRange(this.#location, this.at, length));
    this.#wanted = WINDOW_BYTES;
  }

  /**
   * Returns the current chunk, or undefined if `load` must be called first. To advance, set `at` to
   * the chunk's end.
   */
  peek(): Chunk | undefined {
    const [start, window] = [this.at, this.#window];
    if (this.done) return undefined;
    const dataAt = advance(start, CHUNK_HEADER);
    if (dataAt > this.#to) throw new Error("its chunk is cut short");
    if (dataAt > window.end) return undefined;
    const header = window.content(start, CHUNK_HEADER);
    const isView = dataAt === start + CHUNK_HEADER;
    const view = isView ? window.view : new DataView(header.buffer);
    const at = isView ? start - window.start : 0;
    if (riegeliHash(header.subarray(8)) !== view.getBigUint64(at, true)) {
      throw new Error("the hash of its chunk's header is wrong");
    }
    const chunk = {
      type: header[24]!,
      numRecords: Math.floor(sizeAt(view, at + 24) / 256),
      dataSize: sizeAt(view, at + 8),
      decodedSize: sizeAt(view, at + 32),
      dataHash: view.getBigUint64(at + 16, true),
      start,
      end: 0,
    };
    chunk.end = chunkEnd(start, chunk);
    if (chunk.end > this.#to) throw new Error("its chunk is cut short");
    window.checkBlockHeaders(chunk, start, dataAt);
    if (!fitsInMemory(chunk) || chunk.end <= window.end) return chunk;
    const size = chunk.end - start;
    this.#wanted = size + (size > LARGE_CHUNK ? BLOCK_HEADER + CHUNK_HEADER : WINDOW_BYTES);
  }

  /**
   * Verifies and returns the current chunk's data, if it `fitsInMemory`. The bytes are not reused.
   */
  data(chunk: Chunk): Uint8Array {
    const dataAt = advance(chunk.start, CHUNK_HEADER);
    this.#window.checkBlockHeaders(chunk, dataAt, chunk.end);
    const data = this.#window.content(dataAt, chunk.dataSize);
    checkHash(chunk, riegeliHash(data));
    return data;
  }
}

function checkHash(chunk: Chunk, hash: bigint): void {
  if (hash !== chunk.dataHash) throw new Error("the hash of its chunk's data is wrong");
}

/** A range of a chunk's data, in pieces that may be kept. Call `checkData` first. */
export async function* streamData(
  location: string,
  chunk: Chunk,
  from = 0,
  to = chunk.dataSize,
): AsyncGenerator<Uint8Array> {
  for (let done = from; done < to; done += PIECE_BYTES) {
    const size = Math.min(PIECE_BYTES, to - done);
    const at = advance(chunk.start, CHUNK_HEADER + done);
    const window = new Window(at, await readRange(location, at, advance(at, size) - at));
    window.checkBlockHeaders(chunk, at, window.end);
    yield window.content(at, size);
  }
}

export async function checkData(location: string, chunk: Chunk): Promise<void> {
  checkHash(chunk, await riegeliHashOfStream(streamData(location, chunk)));
}
