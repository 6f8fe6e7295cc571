import { MiB } from "../../platform/text.ts";
import type { Writer } from "../../storage/store.ts";
import { riegeliHash, riegeliHashOfStream } from "./highway_hash.ts";
import {
  advance,
  BLOCK,
  BLOCK_HEADER,
  CHUNK_HEADER,
  type ChunkHeader,
  LARGEST_HELD_CHUNK,
  PADDING,
  USABLE_BLOCK,
} from "./layout.ts";

const FLUSH_BYTES = MiB;

type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

function setSize(view: DataView, at: number, value: number): void {
  view.setUint32(at, value >>> 0, true);
  view.setUint32(at + 4, value / 2 ** 32, true);
}

/**
 * Writes chunks, with a block header at every block boundary. A chunk must have at least one byte
 * for each of its records, so that it needs no padding. Await a returned promise before the next
 * call.
 */
export class ChunkWriter {
  /** The offset of the next chunk. */
  at = 0;
  readonly #writer: Writer;
  readonly #buffer = new Uint8Array(2 * FLUSH_BYTES + LARGEST_HELD_CHUNK);
  readonly #view = new DataView(this.#buffer.buffer);
  #held = 0;
  readonly #header = new Uint8Array(CHUNK_HEADER);
  readonly #headerView = new DataView(this.#header.buffer);
  readonly #hashedHeader = this.#header.subarray(8);
  #chunkStart = 0;
  #chunkEnd = 0;

  constructor(writer: Writer) {
    this.#writer = writer;
  }

  /** Adds a chunk with at most `LARGEST_HELD_CHUNK` bytes of data. */
  add(header: ChunkHeader, data: Uint8Array): Promise<void> | undefined {
    this.#begin(header, riegeliHash(data));
    this.#put(data);
    return this.#held < FLUSH_BYTES ? undefined : this.flush();
  }

  /**
   * Adds a chunk of any size. It iterates over the data twice, because the hash is written first.
   */
  async addStreamed(header: ChunkHeader, data: () => Pieces): Promise<void> {
    this.#begin(header, await riegeliHashOfStream(data()));
    for await (const piece of data()) {
      for (let at = 0; at < piece.length; at += FLUSH_BYTES) {
        this.#put(piece.subarray(at, at + FLUSH_BYTES));
        if (this.#held >= FLUSH_BYTES) await this.flush();
      }
    }
  }

  async padToBlock(): Promise<void> {
    const room = (BLOCK - this.at % BLOCK) % BLOCK;
    if (room === 0) return;
    const dataSize = room - CHUNK_HEADER + (room < CHUNK_HEADER ? USABLE_BLOCK : 0);
    const header = { type: PADDING, numRecords: 0, dataSize, decodedSize: 0 };
    await this.add(header, new Uint8Array(dataSize));
  }

  flush(): Promise<void> {
    const bytes = this.#buffer.subarray(0, this.#held);
    this.#held = 0;
    return this.#writer.write(bytes);
  }

  #begin({ type, numRecords, dataSize, decodedSize }: ChunkHeader, dataHash: bigint): void {
    this.#chunkStart = this.at;
    this.#chunkEnd = advance(this.at, CHUNK_HEADER + dataSize);
    const view = this.#headerView;
    setSize(view, 8, dataSize);
    view.setBigUint64(16, dataHash, true);
    setSize(view, 24, 256 * numRecords + type);
    setSize(view, 32, decodedSize);
    view.setBigUint64(0, riegeliHash(this.#hashedHeader), true);
    this.#put(this.#header);
  }

  #put(bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;) {
      if (this.at % BLOCK === 0) this.#putBlockHeader();
      const length = Math.min(bytes.length - done, BLOCK - this.at % BLOCK);
      const part = length === bytes.length ? bytes : bytes.subarray(done, done + length);
      this.#buffer.set(part, this.#held);
      this.#held += length;
      this.at += length;
      done += length;
    }
  }

  #putBlockHeader(): void {
    const start = this.#held;
    setSize(this.#view, start + 8, this.at - this.#chunkStart);
    setSize(this.#view, start + 16, this.#chunkEnd - this.at);
    const hash = riegeliHash(this.#buffer.subarray(start + 8, start + BLOCK_HEADER));
    this.#view.setBigUint64(start, hash, true);
    this.#held += BLOCK_HEADER;
    this.at += BLOCK_HEADER;
  }
}
