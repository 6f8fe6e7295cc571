// The data of a simple chunk is the kind of compression, the length of the sizes, the sizes of the
// records, and the records. If compressed, each of the last two starts with its expanded length.

import { createBrotliDecompress } from "node:zlib";
import { formatBytes, GiB, KiB, MiB } from "../../platform/text.ts";
import { ByteReader } from "../byte_reader.ts";
import { expand } from "../compression/expand_block.ts";
import { NativeDecoder } from "../compression/native_decoder.ts";
import { expandZstdFrame } from "../compression/zstd_frames.ts";
import { checkData, type Chunk, streamData } from "./chunk_cursor.ts";
import { BROTLI, SNAPPY, UNCOMPRESSED, ZSTD } from "./layout.ts";
import { MAX_VARINT, VarintReader } from "./varints.ts";

/** The size limit of a protocol buffer, so no example is longer. */
const MAX_BYTES = 2 * GiB;
export const [BATCH_BYTES, BATCH_RECORDS] = [MiB, 8192];

const sizeMismatch = (): Error => new Error("the sizes in its chunk do not add up");

function compressionOf(kind: number): "zstd" | "brotli" | "snappy" {
  if (kind === ZSTD) return "zstd";
  if (kind === BROTLI) return "brotli";
  if (kind === SNAPPY) return "snappy";
  throw new Error("its chunk is compressed in an unknown way");
}

function checkSize(size: number): number {
  if (size < MAX_BYTES) return size;
  throw new Error(`${formatBytes(size)} is too long for a record, or for a chunk with Snappy`);
}

function expandPart(kind: number, part: Uint8Array, most: number): Uint8Array {
  if (kind === UNCOMPRESSED) return part;
  const input = new VarintReader(part);
  const size = input.next();
  if (size > most) throw sizeMismatch();
  return expand(compressionOf(kind), input.take(input.left), checkSize(size));
}

/** Decodes the records of a chunk whose data is in memory. Their bytes are not reused. */
export function decodeChunk(chunk: Chunk, data: Uint8Array): Uint8Array[] {
  const { numRecords, decodedSize } = chunk;
  const input = new VarintReader(data);
  const kind = input.next();
  const storedSizes = input.take(input.next());
  const values = expandPart(kind, input.take(input.left), decodedSize);
  if (values.length !== decodedSize) throw sizeMismatch();
  // The chunk header already gives the size of a single record. Decompressing the list of sizes
  // would cost as much as decompressing a small record.
  if (numRecords === 1) return [values];
  const sizes = new VarintReader(expandPart(kind, storedSizes, MAX_VARINT * numRecords));
  const rest = new VarintReader(values);
  const records = Array.from({ length: numRecords }, () => rest.take(sizes.next()));
  if (sizes.left > 0 || rest.left > 0) throw sizeMismatch();
  return records;
}

async function* expandStream(
  kind: number,
  pieces: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  if (kind === UNCOMPRESSED) return yield* pieces;
  const compression = compressionOf(kind);
  const input = new ByteReader(pieces);
  // Snappy has no streaming form.
  if (compression === "snappy") {
    return yield expandPart(kind, await input.read(MAX_BYTES), Infinity);
  }
  const head = new VarintReader(await input.peek(MAX_VARINT));
  head.next();
  input.take(head.at);
  if (compression === "zstd") return yield* expandZstdFrame(input, () => {});
  const decoder = new NativeDecoder(
    createBrotliDecompress({ chunkSize: 256 * KiB }),
    "Brotli data",
  );
  try {
    for await (const piece of input.stream()) yield* decoder.write(piece);
    yield* decoder.end();
  } finally {
    decoder.close();
  }
}

/** Yields the records of a chunk of any size, in batches whose bytes are not reused. */
export async function* streamChunk(location: string, chunk: Chunk): AsyncGenerator<Uint8Array[]> {
  await checkData(location, chunk);
  const start = streamData(location, chunk, 0, Math.min(chunk.dataSize, 1 + MAX_VARINT));
  const head = new VarintReader(await new ByteReader(start).peek());
  const kind = head.next();
  const valuesAt = head.next() + head.at;
  if (valuesAt > chunk.dataSize) throw sizeMismatch();
  const sizes = new ByteReader(expandStream(kind, streamData(location, chunk, head.at, valuesAt)));
  const values = new ByteReader(expandStream(kind, streamData(location, chunk, valuesAt)));
  try {
    for (let left = chunk.numRecords; left > 0;) {
      const most = Math.min(left, BATCH_RECORDS);
      const input = new VarintReader(await sizes.peek(MAX_VARINT * most));
      const lengths = [];
      let total = 0;
      while (lengths.length < most && total < BATCH_BYTES) {
        lengths.push(checkSize(input.next()));
        total += lengths.at(-1)!;
      }
      sizes.take(input.at);
      if (values.offset + total > chunk.decodedSize) throw sizeMismatch();
      const bytes = new Uint8Array(total);
      if (await values.fill(bytes) < total) throw sizeMismatch();
      const rest = new VarintReader(bytes);
      yield lengths.map((length) => rest.take(length));
      left -= lengths.length;
    }
    if (values.offset !== chunk.decodedSize) throw sizeMismatch();
  } finally {
    await sizes.close();
    await values.close();
  }
}
