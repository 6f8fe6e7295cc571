import { CompressionType, type Data, type DataType, type MetadataVersion } from "apache-arrow";
import type { BufferRegion, RecordBatch } from "apache-arrow/ipc/metadata/message";
import { VectorLoader } from "apache-arrow/visitor/vectorloader";
import { type BlockCompression, expand } from "../compression/expand_block.ts";

const COMPRESSIONS: Partial<Record<CompressionType, BlockCompression>> = {
  [CompressionType.LZ4_FRAME]: "lz4Frames",
  [CompressionType.ZSTD]: "zstd",
};
/** Stored in place of a buffer's uncompressed size when the buffer was left uncompressed. */
const STORED = -1;

/** Loads a batch's columns in order, and decompresses the buffers of the wanted columns only. */
export class BatchLoader extends VectorLoader {
  readonly #body: Uint8Array;
  readonly #batch: RecordBatch;
  #isWanted = true;

  constructor(batch: RecordBatch, body: Uint8Array, version: MetadataVersion) {
    super(body, batch.nodes, batch.buffers, new Map(), version, batch.variadicBufferCounts);
    if (batch.variadicBufferCounts.some((count) => count > batch.buffers.length)) {
      throw new Error("a batch lacks buffers");
    }
    this.#body = body;
    this.#batch = batch;
  }

  next(type: DataType, isWanted: boolean): Data {
    this.#isWanted = isWanted;
    const data = this.visit(type);
    if (data.length !== this.#batch.length) throw new Error("a column does not fit its batch");
    return data;
  }

  protected override readData(
    _type: DataType,
    { offset, length }: BufferRegion = this.nextBufferRange(),
  ): Uint8Array {
    if (!this.#isWanted || length === 0) return new Uint8Array();
    if (offset < 0 || length < 0 || offset + length > this.#body.length) {
      throw new Error("a buffer is outside its batch");
    }
    const bytes = this.#expand(this.#body.subarray(offset, offset + length));
    // Typed arrays must be aligned.
    return bytes.byteOffset % 8 === 0 ? bytes : bytes.slice();
  }

  #expand(bytes: Uint8Array): Uint8Array {
    if (!this.#batch.compression) return bytes;
    const compression = COMPRESSIONS[this.#batch.compression.type];
    if (!compression) throw new Error("a batch has an unknown compression");
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const size = Number(view.getBigInt64(0, true));
    return size === STORED ? bytes.subarray(8) : expand(compression, bytes.subarray(8), size);
  }
}
