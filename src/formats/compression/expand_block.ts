import { Buffer } from "node:buffer";
import { brotliDecompressSync, gunzipSync, zstdDecompressSync } from "node:zlib";
import { snappyUncompress } from "hyparquet/src/snappy.js";
import { KiB, MiB } from "../../platform/text.ts";
import { expandLegacyLz4, expandLz4Block, expandLz4Frames } from "./lz4.ts";

/** Returns at most `size` bytes, or throws. */
type Expander = (input: Uint8Array, size: number) => Uint8Array;

function limits(size: number, stored: number): { maxOutputLength: number; chunkSize: number } {
  // Make one output chunk large enough for a typical page, so that no chunks have to be joined.
  return { maxOutputLength: size, chunkSize: Math.min(size, Math.max(16 * MiB, 2 * stored)) + KiB };
}

/** What node:zlib returns when it is asked for `info`, which its types leave out. */
type Expanded = { buffer: Uint8Array; engine: { bytesWritten: number } };

/** Decompresses frame by frame, because Deno stops after the first frame and Bun does not. */
function expandZstd(input: Uint8Array, size: number): Uint8Array {
  const parts = [];
  for (let [at, left] = [0, size]; at < input.length && left > 0;) {
    const options = { ...limits(left, input.length), info: true };
    const { buffer, engine } = zstdDecompressSync(
      input.subarray(at),
      options,
    ) as unknown as Expanded;
    if (!(engine.bytesWritten > 0)) break;
    parts.push(buffer);
    at += engine.bytesWritten;
    left -= buffer.length;
  }
  return parts.length === 1 ? parts[0]! : Buffer.concat(parts);
}

function expandSnappy(input: Uint8Array, size: number): Uint8Array {
  const output = new Uint8Array(size);
  snappyUncompress(input, output);
  return output;
}

const EXPANDERS = {
  gzip: (input, size) => gunzipSync(input, limits(size, input.length)),
  brotli: (input, size) => brotliDecompressSync(input, limits(size, input.length)),
  zstd: expandZstd,
  snappy: expandSnappy,
  lz4Block: expandLz4Block,
  lz4Frames: expandLz4Frames,
  legacyLz4: expandLegacyLz4,
} satisfies Record<string, Expander>;

export type BlockCompression = keyof typeof EXPANDERS;

/**
 * Decompresses bytes whose uncompressed size is known, and throws if the size turns out different.
 */
export function expand(compression: BlockCompression, input: Uint8Array, size: number): Uint8Array {
  if (size === 0) return new Uint8Array();
  const { buffer, byteOffset, length } = EXPANDERS[compression](input, size);
  if (length !== size) {
    throw new Error(`expected ${size} bytes after decompression, but got ${length}`);
  }
  // Not a Buffer, whose `slice` makes no copy.
  return new Uint8Array(buffer, byteOffset, length);
}
