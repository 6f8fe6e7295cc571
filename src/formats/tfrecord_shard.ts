import { ShardlineError } from "../base/errors.ts";
import { displayPath, MiB } from "../base/text.ts";
import { Arena } from "../codec/arena.ts";
import { statOfFile, writeWith } from "../store/bytes.ts";
import { ALL_RECORDS, type ShardFormat, within } from "./shard_format.ts";
import { FRAME_HEADER, FRAME_OVERHEAD, readTfRecordFile } from "./tfrecord.ts";
import { countOffsets, readOffset, writeOffsets } from "./tfrecord_offsets.ts";

export const tfRecordShards: ShardFormat = {
  write: ({ location, offsets }, feed) =>
    writeWith(
      location,
      { durable: true },
      (writer) =>
        writeOffsets(offsets, (addOffset) =>
          Arena.borrow(async (arena) => {
            let filled = 0;
            await feed(async (records) => {
              for (const record of records) {
                const length = record.length + FRAME_OVERHEAD;
                arena.window(filled, length).set(record, FRAME_HEADER);
                arena.sealFrame(filled, length);
                const busy = addOffset(length);
                if (busy) await busy;
                if ((filled += length) < MiB) continue;
                await writer.write(arena.window(0, filled));
                filled = 0;
              }
            });
            await writer.write(arena.window(0, filled));
          })),
    ),

  async open({ location, offsets }) {
    const { size } = await statOfFile(location);
    const numRecords = offsets === undefined ? undefined : await countOffsets(offsets, size);

    async function* scan(range = ALL_RECORDS): AsyncGenerator<Uint8Array[]> {
      let first = 0;
      for await (const records of readTfRecordFile(location)) {
        yield within(records, first, range);
        if ((first += records.length) >= range.to) return;
      }
    }

    async function* seek(first: number, end: number): AsyncGenerator<Uint8Array[]> {
      const [from, to] = [await readOffset(offsets!, first), await readOffset(offsets!, end)];
      let left = end - first;
      if (to <= size) {
        for await (
          const records of readTfRecordFile(location, { from, to, firstNumber: first + 1 })
        ) {
          if ((left -= records.length) >= 0) yield records;
        }
      }
      if (left === 0) return;
      throw new ShardlineError(`The offsets in ${displayPath(offsets!)} do not match their shard`);
    }

    return {
      numRecords,
      read: (range) =>
        range && numRecords !== undefined
          ? seek(Math.min(range.from, range.to, numRecords), Math.min(range.to, numRecords))
          : scan(range),
    };
  },
};
