import { Buffer } from "node:buffer";
import { messageOf, ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { readRange } from "../../storage/bytes.ts";
import { asBuffer } from "../byte_reader.ts";
import { damagedShard } from "../shard_format.ts";
import { type Chunk, ChunkCursor, fitsInMemory } from "./chunk_cursor.ts";
import { BLOCK, FOOTER_VERSION, MAGIC_FIELD, SIMPLE, TRANSPOSED } from "./layout.ts";
import { decodeChunk, streamChunk } from "./simple_chunk.ts";
import { fieldOf } from "./varints.ts";

/** The most chunk offsets that are kept, which bounds the memory of an open shard. */
const MAX_MARKS = 2 ** 18;
/** The hash that starts every Riegeli file. */
const FIRST_BYTES = Buffer.from("83af70d10d884a3f", "hex");

export interface Footer {
  size: number;
  /** Where the chunks of records end. */
  start: number;
  numRecords: number;
  /** The records in each chunk but the last. */
  groupSize: number;
  /** The offset of every `stride`th chunk of records. */
  marks: number[];
  stride: number;
}

export function checkSimple(location: string, { type }: Chunk): void {
  if (type === SIMPLE) return;
  if (type !== TRANSPOSED) throw new Error("its chunk is of an unknown type");
  throw new ShardlineError(
    `Cannot read ${displayPath(location)}: its chunks are transposed. ` +
      'Write it again without the option "transpose"',
  );
}

/** The records of the chunk that starts at `from`. */
async function* recordsAt(
  location: string,
  from: number,
  to: number,
): AsyncGenerator<Uint8Array[]> {
  const cursor = new ChunkCursor(location, from, to);
  let chunk;
  while (!(chunk = cursor.peek())) await cursor.load();
  checkSimple(location, chunk);
  if (fitsInMemory(chunk)) yield decodeChunk(chunk, cursor.data(chunk));
  else yield* streamChunk(location, chunk);
}

function numberIn(message: Uint8Array, field: number): number {
  const value = fieldOf(message, field);
  if (typeof value === "number" && Number.isSafeInteger(value)) return value;
  throw new Error("its index lacks a number");
}

export async function readFooter(location: string, size: number): Promise<Footer> {
  let at = 0;
  try {
    if (!FIRST_BYTES.equals(await readRange(location, 0, Math.min(size, FIRST_BYTES.length)))) {
      throw new Error("it does not start as an ArrayRecord file does");
    }
    at = size;
    if (size % BLOCK !== 0 || size < 2 * BLOCK) throw new Error("the file ends before its index");
    at = size - BLOCK;
    const start = await findFooter(location, size);
    at = start;
    return { size, start, ...await readMarks(location, start, size - BLOCK) };
  } catch (error) {
    if (error instanceof ShardlineError) throw error;
    throw damagedShard(location, { byte: at }, messageOf(error));
  }
}

async function findFooter(location: string, size: number): Promise<number> {
  try {
    for await (const [postscript] of recordsAt(location, size - BLOCK, size)) {
      if (!postscript || !asBuffer(postscript).includes(Buffer.from(MAGIC_FIELD))) break;
      const start = numberIn(postscript, 1);
      if (start < size - BLOCK) return start;
    }
  } catch (error) {
    // If the file was truncated at a block boundary, its last block can hold anything.
    if (error instanceof ShardlineError) throw error;
  }
  throw new Error("its last block is wrong, or the file ends before its index");
}

async function readMarks(
  location: string,
  from: number,
  to: number,
): Promise<Omit<Footer, "size" | "start">> {
  let metadata: Uint8Array | undefined;
  let [numChunks, seen, groupSize, stride] = [0, 0, 1, 1];
  const marks: number[] = [];
  for await (const entries of recordsAt(location, from, to)) {
    for (const entry of entries) {
      if (!metadata) {
        metadata = metadataIn(location, entry);
        numChunks = numberIn(metadata, 2);
        stride = Math.max(1, Math.ceil(numChunks / MAX_MARKS));
      } else if (seen++ % stride === 0 && seen <= numChunks) {
        if (seen === 1) groupSize = numberIn(entry, 3);
        const mark = numberIn(entry, 1);
        if (mark <= (marks.at(-1) ?? 0) || mark >= from) {
          throw new Error("the offsets in its index are out of order");
        }
        marks.push(mark);
      }
    }
  }
  const numRecords = metadata ? numberIn(metadata, 3) : NaN;
  if (seen !== numChunks || Math.ceil(numRecords / groupSize) !== numChunks) {
    throw new Error("the counts in its index disagree");
  }
  return { numRecords, groupSize, marks, stride };
}

function metadataIn(location: string, entry: Uint8Array): Uint8Array {
  const metadata = fieldOf(entry, 1);
  if (!(metadata instanceof Uint8Array)) throw new Error("its index has no metadata");
  const version = numberIn(metadata, 1);
  if (version === FOOTER_VERSION) return metadata;
  throw new ShardlineError(
    `Cannot read ${displayPath(location)}: its ArrayRecord version is ${version}, ` +
      `and this Shardline knows ${FOOTER_VERSION}`,
  );
}
