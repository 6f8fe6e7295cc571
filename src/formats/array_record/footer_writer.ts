import { Buffer } from "node:buffer";
import type { ChunkWriter } from "./chunk_writer.ts";
import { FOOTER_VERSION, MAGIC_FIELD, SIMPLE, UNCOMPRESSED } from "./layout.ts";
import { VarintSpill } from "./varint_spill.ts";
import { varint } from "./varints.ts";

/** Python's data source looks for the group size here. */
const WRITER_OPTIONS = "group_size:1,transpose:false,pad_to_block_boundary:false,zstd:3";

/** Protobuf tags: fields 1 to 3 as varints, and fields 1 and 4 as length-delimited bytes. */
const [NUMBER_1, NUMBER_2, NUMBER_3, BYTES_1, BYTES_4] = [0x08, 0x10, 0x18, 0x0a, 0x22];

/** Collects the offset of each single-record chunk, and writes them as the file's footer. */
export class FooterWriter {
  readonly #sizes: VarintSpill;
  readonly #entries: VarintSpill;
  #count = 0;

  /** Scratch files are named after `location`. */
  constructor(location: string) {
    this.#sizes = new VarintSpill(`${location}.sizes`);
    this.#entries = new VarintSpill(`${location}.entries`);
  }

  /** Await a returned promise before the next call. */
  add(chunkStart: number, recordSize: number): Promise<unknown> | undefined {
    const entries = this.#entries;
    const before = entries.size;
    for (const value of [NUMBER_1, chunkStart, NUMBER_2, recordSize, NUMBER_3, 1]) {
      entries.put(value);
    }
    this.#sizes.put(entries.size - before);
    this.#count++;
    const busy = entries.drain();
    return busy ? busy.then(() => this.#sizes.drain()) : this.#sizes.drain();
  }

  async finish(chunks: ChunkWriter): Promise<void> {
    const [sizes, entries, count] = [this.#sizes, this.#entries, this.#count];
    const fields = Uint8Array.of(
      ...[NUMBER_1, FOOTER_VERSION, NUMBER_2, ...varint(count), NUMBER_3, ...varint(count)],
      ...[BYTES_4, WRITER_OPTIONS.length, ...Buffer.from(WRITER_OPTIONS)],
    );
    // The fields are shorter than 128 bytes, so their length fits in one byte.
    const metadata = Uint8Array.of(BYTES_1, fields.length, ...fields);
    const head = Uint8Array.of(UNCOMPRESSED, ...varint(1 + sizes.size), metadata.length);
    const decodedSize = metadata.length + entries.size;
    const dataSize = head.length + sizes.size + decodedSize;
    const footerAt = chunks.at;
    await chunks.addStreamed(
      { type: SIMPLE, numRecords: 1 + count, dataSize, decodedSize },
      async function* () {
        yield head;
        yield* sizes.pieces();
        yield metadata;
        yield* entries.pieces();
      },
    );
    await chunks.padToBlock();

    const postscript = [NUMBER_1, ...varint(footerAt), ...MAGIC_FIELD];
    const { length } = postscript;
    const thrice = [length, length, length, ...postscript, ...postscript, ...postscript];
    const data = Uint8Array.of(UNCOMPRESSED, 3, ...thrice);
    await chunks.add(
      { type: SIMPLE, numRecords: 3, dataSize: data.length, decodedSize: 3 * length },
      data,
    );
    await chunks.padToBlock();
  }

  async discard(): Promise<void> {
    await this.#sizes.discard();
    await this.#entries.discard();
  }
}
