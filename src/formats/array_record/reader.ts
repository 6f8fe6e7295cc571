import { messageOf, ShardlineError } from "../../base/errors.ts";
import {
  ALL_RECORDS,
  damagedShard,
  type RecordRange,
  type ShardFormat,
  within,
} from "../shard_format.ts";
import { checkData, ChunkCursor, isHeld } from "./chunk_cursor.ts";
import { checkSimple, type Footer, readFooter } from "./footer_reader.ts";
import { BATCH_BYTES, BATCH_RECORDS, decodeChunk, streamChunk } from "./simple_chunk.ts";

export const openArrayRecord: ShardFormat["open"] = async ({ location }) => {
  const footer = await readFooter(location);
  return {
    numRecords: footer.numRecords,
    read: (range = ALL_RECORDS) => readRecords(location, footer, range),
  };
};

/** A range that reaches past the last record also checks the rest of the file. */
async function* readRecords(
  location: string,
  { size, start: footerAt, numRecords, groupSize, marks, stride }: Footer,
  range: RecordRange,
): AsyncGenerator<Uint8Array[]> {
  if (range.from > 0 && range.from >= Math.min(range.to, numRecords)) return;
  const perMark = groupSize * stride;
  const mark = Math.floor(range.from / perMark);
  const end = range.to > numRecords ? size : marks[Math.ceil(range.to / perMark)] ?? footerAt;
  const cursor = new ChunkCursor(location, mark === 0 ? 0 : marks[mark]!, end);
  /** The number of the first record of the chunk at hand. */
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
        if (isHeld(chunk)) cursor.data(chunk);
        else await checkData(location, chunk);
        cursor.at = chunk.end;
        continue;
      }
      checkSimple(location, chunk);
      const isMisplaced = first % perMark === 0 && !(marks[first / perMark]! <= chunk.start);
      if (isMisplaced || count !== Math.min(groupSize, numRecords - first)) {
        throw new Error("its chunk is not as the index says");
      }
      if (first + count > range.from && isHeld(chunk)) {
        for (const record of within(decodeChunk(chunk, cursor.data(chunk)), first, range)) {
          batch.push(record);
        }
        batchBytes += chunk.decodedSize;
        if (batchBytes >= BATCH_BYTES || batch.length >= BATCH_RECORDS) yield takeBatch();
      } else if (first + count > range.from) {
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
    // The records before the damage are sound.
    yield takeBatch();
    if (error instanceof ShardlineError) throw error;
    const record = first < numRecords ? first : undefined;
    throw damagedShard(location, { byte: cursor.at, record }, messageOf(error));
  }
  yield takeBatch();
}
