import { writeWith } from "../../storage/bytes.ts";
import { type Compress, loadZstd } from "../compression/zstd_encoder.ts";
import type { ShardFormat } from "../shard_format.ts";
import { ChunkWriter } from "./chunk_writer.ts";
import { FooterWriter } from "./footer_writer.ts";
import { LARGEST_HELD_CHUNK, SIGNATURE, SIMPLE, UNCOMPRESSED, ZSTD } from "./layout.ts";
import { putVarint, varint } from "./varints.ts";

/** Smaller records are not compressed: the fixed cost of a zstd call would dominate their time. */
const MIN_COMPRESSED_BYTES = 512;
/**
 * A record is stored uncompressed if compression saves less than this, to save the reader's time.
 */
const MIN_SAVING = 1 / 32;
/** The magic number of a zstd frame, and the flag that says that one byte holds its size. */
const SMALL_FRAME = [0x28, 0xb5, 0x2f, 0xfd, 0x20];

/** Gives each record a chunk of its own, so that any can be read alone. */
export const writeArrayRecord: ShardFormat["write"] = ({ location }, feed) =>
  writeWith(location, { durable: true }, async (writer) => {
    const chunks = new ChunkWriter(writer);
    const footer = new FooterWriter(location);
    const data = new Uint8Array(LARGEST_HELD_CHUNK);
    let compress: Compress | undefined;

    function addChunk(record: Uint8Array): Promise<void> | undefined {
      const decodedSize = record.length;
      const frame = decodedSize < MIN_COMPRESSED_BYTES ? record : compress!(record);
      const head = frame === record ? undefined : compressedHead(decodedSize);
      const isWorthCompressing = head &&
        head.length + frame.length < (1 - MIN_SAVING) * decodedSize;
      const body = isWorthCompressing ? frame : record;
      if (isWorthCompressing) data.set(head);
      const bodyAt = isWorthCompressing ? head.length : putPlainHead(data, decodedSize);
      const header = { type: SIMPLE, numRecords: 1, dataSize: bodyAt + body.length, decodedSize };
      if (header.dataSize > data.length) {
        return chunks.addStreamed(header, () => [data.subarray(0, bodyAt), body]);
      }
      data.set(body, bodyAt);
      return chunks.add(header, data.subarray(0, header.dataSize));
    }

    try {
      const signature = { type: SIGNATURE, numRecords: 0, dataSize: 0, decodedSize: 0 };
      await chunks.add(signature, new Uint8Array());
      await feed(async (records) => {
        for (const record of records) {
          if (record.length >= MIN_COMPRESSED_BYTES) compress ??= await loadZstd();
          const indexing = footer.add(chunks.at, record.length);
          if (indexing) await indexing;
          const writing = addChunk(record);
          if (writing) await writing;
        }
      });
      await footer.finish(chunks);
      await chunks.flush();
    } finally {
      await footer.discard();
    }
  });

/** Writes what comes before the one record of an uncompressed chunk, and returns its length. */
function putPlainHead(data: Uint8Array, recordSize: number): number {
  const end = putVarint(data, 2, recordSize);
  data[0] = UNCOMPRESSED;
  data[1] = end - 2;
  return end;
}

/** The list of sizes must be compressed too. It is a frame of one raw block (RFC 8878, 3.1.1). */
function compressedHead(recordSize: number): number[] {
  const size = varint(recordSize);
  const sizes = [size.length, ...SMALL_FRAME, size.length, size.length << 3 | 1, 0, 0, ...size];
  return [ZSTD, sizes.length, ...sizes, ...size];
}
