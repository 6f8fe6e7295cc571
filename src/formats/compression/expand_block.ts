import { Buffer } from "node:buffer";
import { brotliDecompressSync, gunzipSync, zstdDecompressSync } from "node:zlib";
import { snappyUncompress } from "hyparquet/src/snappy.js";
import { KiB, MiB } from "../../platform/text.ts";
import { expandLegacyLz4, expandLz4Block, expandLz4Frames } from "./lz4.ts";

/** Gives at most `size` bytes, or throws. */
type Expander = (input: Uint8Array, size: number) => Uint8Array;

function limits(size: number, stored: number): { maxOutputLength: number; chunkSize: number } {
  // With room to spare in one chunk, a usual page is not pieced together from several.
  return { maxOutputLength: size, chunkSize: Math.min(size, Math.max(16 * MiB, 2 * stored)) + KiB };
}

/** What node:zlib returns when it is asked for `info`, which its types leave out. */
type Expanded = { buffer: Uint8Array; engine: { bytesWritten: number } };

/** Deno stops after the first frame, and Bun does not. */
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

/** Expands bytes whose size is known, and throws if they come to any other. */
export function expand(compression: BlockCompression, input: Uint8Array, size: number): Uint8Array {
  if (size === 0) return new Uint8Array();
  const { buffer, byteOffset, length } = EXPANDERS[compression](input, size);
  if (length !== size) throw new Error(`${length} bytes were expanded where ${size} are due`);
  // Not a Buffer, whose `slice` makes no copy.
  return new Uint8Array(buffer, byteOffset, length);
}
