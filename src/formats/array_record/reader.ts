import { messageOf, ShardlineError } from "../../platform/errors.ts";
import { bridgedGap } from "../../storage/parts.ts";
import {
  ALL_RECORDS,
  damagedShard,
  overlaps,
  type ShardFormat,
  sizeOf,
  type WantedRecords,
  within,
} from "../shard_format.ts";
import { checkData, ChunkCursor, fitsInMemory } from "./chunk_cursor.ts";
import { checkSimple, type Footer, readFooter } from "./footer_reader.ts";
import { BATCH_BYTES, BATCH_RECORDS, decodeChunk, streamChunk } from "./simple_chunk.ts";

export const openArrayRecord: ShardFormat["open"] = async (files) => {
  const { location } = files;
  const footer = await readFooter(location, await sizeOf(files));
  return {
    numRecords: footer.numRecords,
    read: (wanted: WantedRecords = ALL_RECORDS) =>
      wanted.only
        ? pickRecords(location, footer, wanted.only)
        : readRecords(location, footer, wanted),
  };
};

/**
 * Reads the records with the given numbers. Records that lie close together are read as one range.
 */
async function* pickRecords(
  location: string,
  footer: Footer,
  numbers: Float64Array,
): AsyncGenerator<Uint8Array[]> {
  const { marks, groupSize, stride } = footer;
  const gap = bridgedGap(location);
  const markAt = (i: number): number => Math.floor(numbers[i]! / (groupSize * stride));
  for (let [start, end] = [0, 1]; start < numbers.length; start = end++) {
    while (
      end < numbers.length && marks[markAt(end)]! - (marks[markAt(end - 1) + 1] ?? Infinity) <= gap
    ) end++;
    const only = numbers.subarray(start, end);
    yield* readRecords(location, footer, { from: only[0]!, to: only.at(-1)! + 1, only });
  }
}

/** A range that reaches past the last record also checks the rest of the file. */
async function* readRecords(
  location: string,
  { size, start: footerAt, numRecords, groupSize, marks, stride }: Footer,
  range: WantedRecords,
): AsyncGenerator<Uint8Array[]> {
  if (range.from > 0 && range.from >= Math.min(range.to, numRecords)) return;
  const perMark = groupSize * stride;
  const mark = Math.floor(range.from / perMark);
  const end = range.to > numRecords ? size : marks[Math.ceil(range.to / perMark)] ?? footerAt;
  const cursor = new ChunkCursor(location, mark === 0 ? 0 : marks[mark]!, end);
  /** The number of the first record in the current chunk. */
  let first = mark * perMark;
  let batch: Uint8Array[] = [];
  let batchBytes = 0;
  const takeBatch = (): Uint8Array[] => {
    const full = batch;
    [batch, batchBytes] = [[], 0];
    return full;
  };

  try {
    while (!cursor.done && first < range.to) {
      const chunk = cursor.peek();
      if (!chunk) {
        await cursor.load();
        continue;
      }
      const count = chunk.start < footerAt ? chunk.numRecords : 0;
      if (count === 0) {
        if (fitsInMemory(chunk)) cursor.data(chunk);
        else await checkData(location, chunk);
        cursor.at = chunk.end;
        continue;
      }
      checkSimple(location, chunk);
      const isMisplaced = first % perMark === 0 && !(marks[first / perMark]! <= chunk.start);
      if (isMisplaced || count !== Math.min(groupSize, numRecords - first)) {
        throw new Error("its chunk does not match the index");
      }
      const isWanted = overlaps(first, count, range);
      if (isWanted && fitsInMemory(chunk)) {
        for (const record of within(decodeChunk(chunk, cursor.data(chunk)), first, range)) {
          batch.push(record);
        }
        batchBytes += chunk.decodedSize;
        if (batchBytes >= BATCH_BYTES || batch.length >= BATCH_RECORDS) yield takeBatch();
      } else if (isWanted) {
        yield takeBatch();
        let number = first;
        for await (const records of streamChunk(location, chunk)) {
          yield within(records, number, range);
          if ((number += records.length) >= range.to) break;
        }
      }
      first += count;
      cursor.at = chunk.end;
    }
    if (first < Math.min(range.to, numRecords)) throw new Error("its index names more records");
  } catch (error) {
    // The records before the damage are valid.
    yield takeBatch();
    if (error instanceof ShardlineError) throw error;
    const record = first < numRecords ? first : undefined;
    throw damagedShard(location, { byte: cursor.at, record }, messageOf(error));
  }
  yield takeBatch();
}
