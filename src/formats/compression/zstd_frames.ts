// The runtimes' zstd decoders accept a frame that is cut off, and may drop what follows a frame. So
// frames and blocks are delimited here (RFC 8878, section 3.1), and a decoder gets one whole frame.

import type { Buffer } from "node:buffer";
import { formatBytes, KiB } from "../../platform/text.ts";
import { BadData, cutShort } from "../bad_data.ts";
import { asBuffer, type ByteReader } from "../byte_reader.ts";
import { NativeDecoder } from "./native_decoder.ts";

/** The window of `zstd --long=31`, the largest possible. A decoder buffers up to one window. */
const MAX_WINDOW_LOG = 31;
const WHAT = "zstd data";
const [BLOCK_HEADER, RLE_BLOCK] = [3, 1];

export function isSkippableFrame(head: Uint8Array): boolean {
  return head.length >= 4 && asBuffer(head).readUInt32LE(0) >>> 4 === 0x184d2a5;
}

/**
 * Decompresses one frame. Whatever follows stays in `input`. `expect` is first called with the
 * frame's uncompressed size, or 0 if its header does not have it.
 */
export async function* expandZstdFrame(
  input: ByteReader,
  expect: (bytes: number) => void,
): AsyncGenerator<Uint8Array> {
  const start = await peekAtLeast(input, 8);
  if (isSkippableFrame(start)) {
    if (await input.skipTo(input.offset + 8 + start.readUInt32LE(4))) return;
    throw cutShort(WHAT);
  }
  const header = await peekHeader(input, start[4]!);
  expect(header.contentBytes);
  if (header.windowBytes > 2 ** MAX_WINDOW_LOG) {
    throw new BadData(
      `its zstd window of ${formatBytes(header.windowBytes)} is beyond the limit of ` +
        `${formatBytes(2 ** MAX_WINDOW_LOG)}. Compress it again with a smaller one`,
    );
  }
  if (header.needsDictionary) {
    throw new BadData("its zstd data needs a dictionary. Expand it first, with zstd -d -D");
  }

  const { constants, createZstdDecompress } = await import("node:zlib");
  const params = { [constants.ZSTD_d_windowLogMax]: MAX_WINDOW_LOG };
  const decoder = new NativeDecoder(createZstdDecompress({ chunkSize: 256 * KiB, params }), WHAT);
  try {
    for await (const blocks of wholeBlocks(input, header)) yield* decoder.write(blocks);
  } finally {
    decoder.close();
  }
}

interface FrameHeader {
  length: number;
  checksumBytes: number;
  windowBytes: number;
  /** 0 if the header does not say. */
  contentBytes: number;
  needsDictionary: boolean;
}

async function peekHeader(input: ByteReader, flags: number): Promise<FrameHeader> {
  const singleSegment = (flags & 0x20) !== 0;
  const dictionaryAt = singleSegment ? 5 : 6;
  const sizeAt = dictionaryAt + [0, 1, 2, 4][flags & 3]!;
  const length = sizeAt + [singleSegment ? 1 : 0, 2, 4, 8][flags >> 6]!;
  const bytes = await peekAtLeast(input, length);
  const field = (from: number, to: number): number =>
    bytes.subarray(from, to).reduceRight((sum, byte) => 256 * sum + byte, 0);
  const contentBytes = field(sizeAt, length) + (length - sizeAt === 2 ? 256 : 0);
  const window = bytes[5]!;
  return {
    length,
    checksumBytes: flags & 4 ? 4 : 0,
    windowBytes: singleSegment ? contentBytes : 2 ** (10 + (window >> 3)) * (1 + (window & 7) / 8),
    contentBytes,
    needsDictionary: field(dictionaryAt, sizeAt) !== 0,
  };
}

/** The bytes of a frame, in as few pieces as the input's chunks allow. */
async function* wholeBlocks(input: ByteReader, header: FrameHeader): AsyncGenerator<Uint8Array> {
  let length = header.length;
  for (let last = false; !last; length = 0) {
    const bytes = await peekAtLeast(input, length + BLOCK_HEADER);
    while (!last && length + BLOCK_HEADER <= bytes.length) {
      const block = bytes.readUIntLE(length, BLOCK_HEADER);
      last = (block & 1) === 1;
      length += BLOCK_HEADER + ((block >> 1 & 3) === RLE_BLOCK ? 1 : block >> 3);
    }
    if (last) length += header.checksumBytes;
    await peekAtLeast(input, length);
    yield input.take(length);
  }
}

async function peekAtLeast(input: ByteReader, count: number): Promise<Buffer> {
  const bytes = await input.peek(count);
  if (bytes.length < count) throw cutShort(WHAT);
  return asBuffer(bytes);
}
