// An ArrayRecord file is a Riegeli/records file: a row of chunks, which a block header interrupts
// every 64 KiB. After the chunks of records comes a footer chunk, whose records say where those
// are, and the last block is a postscript that says where the footer is.
// https://github.com/google/riegeli/blob/master/doc/riegeli_records_file_format.md
// https://github.com/google/array_record/blob/main/cpp/layout.proto

import { KiB, MiB } from "../../platform/text.ts";

export const BLOCK = 64 * KiB;
export const BLOCK_HEADER = 24;
export const USABLE_BLOCK = BLOCK - BLOCK_HEADER;
export const CHUNK_HEADER = 40;

/** The types of chunks. */
export const [SIGNATURE, PADDING, SIMPLE, TRANSPOSED] = [0x73, 0x70, 0x72, 0x74];
/** The first byte of a simple chunk. */
export const [UNCOMPRESSED, BROTLI, ZSTD, SNAPPY] = [0, 0x62, 0x7a, 0x73];

export const FOOTER_VERSION = 1;
/** Field 2 of the postscript, with its tag: 0x71930e704fdae05e as a varint. */
export const MAGIC_FIELD = [0x10, 0xde, 0xc0, 0xeb, 0xfe, 0x84, 0xce, 0xc3, 0xc9, 0x71];

/** A larger chunk is streamed instead of held in memory. This does not affect the file's bytes. */
export const LARGEST_HELD_CHUNK = 4 * MiB;

export interface ChunkHeader {
  type: number;
  numRecords: number;
  /** The size of its data, without block headers. */
  dataSize: number;
  /** The sum of the sizes of its records. */
  decodedSize: number;
}

/** The offset that lies `size` bytes of content after `at`, which is not inside a block header. */
export function advance(at: number, size: number): number {
  const blocks = Math.floor((size + (at + USABLE_BLOCK - 1) % BLOCK) / USABLE_BLOCK);
  return at + size + BLOCK_HEADER * blocks;
}

/** A chunk takes at least a byte for each record, and never ends within a block header. */
export function chunkEnd(start: number, { dataSize, numRecords }: ChunkHeader): number {
  const least = start + numRecords;
  const inBlock = least % BLOCK;
  const rounded = inBlock === 0 ? least : least + Math.max(0, BLOCK_HEADER + 1 - inBlock);
  return Math.max(advance(start, CHUNK_HEADER + dataSize), rounded);
}
