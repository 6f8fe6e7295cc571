// Parquet's hybrid of run lengths and bit packing, for levels and dictionary indices. hyparquet's
// decoder trusts a run's length, so one damaged byte could make it fill the heap.

import type { DataReader } from "hyparquet";
import { readVarInt } from "hyparquet/src/thrift.js";

/** Fills `output` with numbers of `width` bits. */
export function readRuns<T extends Uint8Array | Uint32Array>(
  bytes: Uint8Array,
  width: number,
  output: T,
): T {
  if (width > 8 * output.BYTES_PER_ELEMENT) throw new Error(`a run has ${width}-bit numbers`);
  if (width === 0) return output;
  const reader = readerOf(bytes);
  for (let done = 0; done < output.length;) {
    const header = readVarInt(reader) >>> 0;
    const [count, isPacked] = [header >>> 1, header & 1];
    const end = Math.min(output.length, done + (isPacked ? 8 * count : count));
    const start = reader.offset;
    const needed = Math.ceil((isPacked ? end - done : 1) * width / 8);
    if (start + needed > bytes.length) throw new Error("a run goes past its page");
    if (isPacked) {
      for (let bit = 0; done < end; bit += width) {
        output[done++] = bitsAt(bytes, start + Math.floor(bit / 8), bit & 7, width);
      }
    } else output.fill(bitsAt(bytes, start, 0, width), done, done = end);
    reader.offset += needed;
  }
  return output;
}

function bitsAt(bytes: Uint8Array, at: number, shift: number, width: number): number {
  let value = bytes[at]! >> shift;
  for (let have = 8 - shift; have < width; have += 8) value |= bytes[++at]! << have;
  return value & -1 >>> 32 - width;
}

export function readerOf({ buffer, byteOffset, length }: Uint8Array): DataReader {
  return { view: new DataView(buffer, byteOffset, length), offset: 0 };
}
