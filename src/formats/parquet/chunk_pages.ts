import { crc32 } from "node:zlib";
import type { ColumnMetaData } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import type { PageHeader } from "hyparquet";
import { KiB, MiB } from "../../platform/text.ts";
import { readExactly } from "../../storage/bytes.ts";
import type { TableFile } from "../table.ts";
import { readerOf } from "./runs.ts";

/** Extra bytes to fetch with each read, which cover small pages or the next header. */
const READ_AHEAD = 64 * KiB;
/** A header holds statistics, which may be two whole values. */
const MAX_HEADER_BYTES = 64 * MiB;

export type ChunkPlace = Pick<
  ColumnMetaData,
  "dictionary_page_offset" | "data_page_offset" | "total_compressed_size"
>;

/** The stored pages of a column chunk. The caller knows when to stop, by counting values. */
export class ChunkPages {
  readonly #file: TableFile;
  /** Only limits reading ahead, because some old writers understate a chunk's size. */
  readonly #statedEnd: number;
  #at: number;
  readonly #readAhead: number;
  /** What has been read from `#at` onwards. */
  #ahead: Uint8Array = new Uint8Array();

  constructor(file: TableFile, chunk: ChunkPlace, readAhead = READ_AHEAD) {
    this.#readAhead = readAhead;
    const offsets = [chunk.dictionary_page_offset, chunk.data_page_offset].map(Number);
    this.#file = file;
    this.#at = Math.min(...offsets.filter((offset) => offset > 0));
    this.#statedEnd = this.#at + Number(chunk.total_compressed_size);
  }

  /** Where the next header or contents start. */
  get offset(): number {
    return this.#at;
  }

  get done(): boolean {
    return this.#at >= this.#statedEnd;
  }

  /** Goes on to the header of a later page. */
  seek(offset: number): void {
    this.#take(offset - this.#at);
  }

  async next(): Promise<{ header: PageHeader; stored: Uint8Array }> {
    const { header } = await this.header();
    return { header, stored: await this.contents(header) };
  }

  async contents(header: PageHeader): Promise<Uint8Array> {
    const length = header.compressed_page_size;
    await this.#fill(length);
    const stored = this.#take(length);
    if (header.crc !== undefined && crc32(stored) !== header.crc >>> 0) {
      throw new Error("the checksum of a page is wrong");
    }
    return stored;
  }

  /** Skips the contents of a page without reading them. */
  skip({ compressed_page_size: length }: PageHeader): void {
    if (!(length >= 0)) throw new Error("a page is outside the file");
    this.#take(length);
  }

  /** Call `contents` or `skip` next. */
  async header(): Promise<{ header: PageHeader; encoded: Uint8Array }> {
    const most = Math.min(this.#file.size - this.#at, MAX_HEADER_BYTES);
    // A header's length is known only after parsing, so retry with more bytes until it parses.
    for (let wanted = 1;; wanted = Math.min(most, 4 * this.#ahead.length)) {
      await this.#fill(wanted);
      const reader = readerOf(this.#ahead);
      try {
        const header = parquetHeader(reader);
        return { header, encoded: this.#take(reader.offset) };
      } catch (error) {
        if (this.#ahead.length >= most) throw error;
      }
    }
  }

  async #fill(length: number): Promise<void> {
    const { location, size } = this.#file;
    if (!(length >= 0 && this.#at + length <= size)) throw new Error("a page is outside the file");
    if (length <= this.#ahead.length) return;
    const end = this.#at + length;
    const further = Math.min(end + this.#readAhead, this.#statedEnd, size);
    const held = this.#ahead;
    // A damaged footer can make `further` NaN.
    const bytes = new Uint8Array((further > end ? further : end) - this.#at);
    bytes.set(held);
    await readExactly(location, this.#at + held.length, bytes.subarray(held.length));
    this.#ahead = bytes;
  }

  #take(length: number): Uint8Array {
    const taken = this.#ahead.subarray(0, length);
    this.#ahead = this.#ahead.subarray(length);
    this.#at += length;
    return taken;
  }
}
