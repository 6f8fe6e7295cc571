// Decompresses LZ4, which no runtime has built in. The formats are in the `doc` folder of the LZ4
// project. Checksums inside frames are not verified.

const FRAME_MAGIC = 0x184d2204;
const MIN_MATCH = 4;
/** Below this length a loop is faster than a call. */
const SHORT = 32;

const invalid = (): Error => new Error("invalid LZ4 data");

const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Expands one block into `output` from `start`, and returns where it ends there. */
function expandInto(input: Uint8Array, output: Uint8Array, start: number): number {
  let [at, to] = [0, start];
  while (at < input.length) {
    const token = input[at++]!;
    let literals = token >> 4;
    if (literals === 15) {
      do literals += input[at]!; while (input[at++] === 255);
    }
    if (!(at + literals <= input.length && to + literals <= output.length)) throw invalid();
    if (literals < SHORT) { for (let i = 0; i < literals; i++) output[to + i] = input[at + i]!; }
    else output.set(input.subarray(at, at + literals), to);
    at += literals;
    to += literals;
    if (at === input.length) break;

    const distance = input[at++]! + 256 * input[at++]!;
    let length = (token & 15) + MIN_MATCH;
    if (length === 15 + MIN_MATCH) {
      do length += input[at]!; while (input[at++] === 255);
    }
    if (!(distance > 0 && distance <= to && to + length <= output.length)) throw invalid();
    // A match may overlap what it writes, which repeats its start.
    if (length < SHORT || distance < length) {
      for (let i = to; i < to + length; i++) output[i] = output[i - distance]!;
    } else output.copyWithin(to, to - distance, to - distance + length);
    to += length;
  }
  return to;
}

/** Expands a bare block to at most `size` bytes. */
export function expandLz4Block(input: Uint8Array, size: number): Uint8Array {
  const output = new Uint8Array(size);
  return output.subarray(0, expandInto(input, output, 0));
}

/** Expands frames to at most `size` bytes. */
export function expandLz4Frames(input: Uint8Array, size: number): Uint8Array {
  const [view, output] = [viewOf(input), new Uint8Array(size)];
  let [at, to] = [0, 0];
  while (at < input.length) {
    if (view.getUint32(at, true) !== FRAME_MAGIC) throw invalid();
    const flags = view.getUint8(at + 4);
    const has = (bit: number): number => flags >> bit & 1;
    const [blockChecksum, contentSize, contentChecksum] = [4 * has(4), 8 * has(3), 4 * has(2)];
    if (flags >> 6 !== 1 || has(0)) throw invalid();
    at += 7 + contentSize;
    for (let word; (word = view.getInt32(at, true)) !== 0;) {
      const end = at + 4 + (word & 0x7fffffff);
      const block = input.subarray(at + 4, end);
      // The top bit marks a block that is stored as it is.
      if (word < 0) output.set(block, to);
      to = word < 0 ? to + block.length : expandInto(block, output, to);
      at = end + blockChecksum;
    }
    at += 4 + contentChecksum;
  }
  return output.subarray(0, to);
}

/** Parquet's old "LZ4" is Hadoop's blocks with two sizes before each, or one of the other forms. */
export function expandLegacyLz4(input: Uint8Array, size: number): Uint8Array {
  const view = viewOf(input);
  if (input.length >= 4 && view.getUint32(0, true) === FRAME_MAGIC) {
    return expandLz4Frames(input, size);
  }
  const blocks = [];
  let [at, total] = [0, 0];
  while (at + 8 <= input.length) {
    total += view.getUint32(at);
    blocks.push(input.subarray(at + 8, at += 8 + view.getUint32(at + 4)));
  }
  if (at !== input.length || total !== size) return expandLz4Block(input, size);
  const output = new Uint8Array(size);
  return output.subarray(0, blocks.reduce((to, block) => expandInto(block, output, to), 0));
}
