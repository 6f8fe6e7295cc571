import { KiB, MiB } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { writeWith } from "../../storage/bytes.ts";
import { isDistant } from "../../storage/location.ts";
import {
  ALL_RECORDS,
  type ShardFormat,
  sizeOf,
  type WantedRecords,
  within,
} from "../shard_format.ts";
import { FRAME_HEADER, FRAME_OVERHEAD, readTfRecordFile } from "./frames.ts";
import { countOffsets, offsetsMismatch, readOffset, writeOffsets } from "./offsets.ts";
import { pickRecords } from "./picker.ts";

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

  async open(files) {
    const { location, offsets } = files;
    const size = await sizeOf(files);
    const numRecords = offsets === undefined ? undefined : await countOffsets(offsets, size);

    const mostAhead = isDistant(location) ? 8 * MiB : MiB;

    async function* scan(wanted: WantedRecords): AsyncGenerator<Uint8Array[]> {
      const { to, bookmark = { record: 0, byte: 0 } } = wanted;
      // Estimate the bytes in the rest of the range from the average size of the records so far.
      const ahead = (): number => {
        const each = bookmark.byte / bookmark.record || 1;
        return Math.ceil(Math.min(mostAhead, 16 * KiB + each * (to - bookmark.record)));
      };
      if (bookmark.record >= to) return;
      const frames = { from: bookmark.byte, to: size, firstNumber: bookmark.record + 1, ahead };
      for await (const batch of readTfRecordFile(location, frames)) {
        const first = bookmark.record;
        const records = batch.slice(0, to - first);
        for (const { length } of records) bookmark.byte += length + FRAME_OVERHEAD;
        bookmark.record += records.length;
        yield within(records, first, wanted);
        if (bookmark.record >= to) return;
      }
    }

    async function* seek(first: number, end: number): AsyncGenerator<Uint8Array[]> {
      const [from, to] = await Promise.all([
        readOffset(offsets!, first),
        readOffset(offsets!, end),
      ]);
      let left = end - first;
      if (to <= size) {
        const frames = { from, to, firstNumber: first + 1, ahead: () => mostAhead };
        for await (const records of readTfRecordFile(location, frames)) {
          if ((left -= records.length) >= 0) yield records;
        }
      }
      if (left !== 0) throw offsetsMismatch(offsets!);
    }

    return {
      numRecords,
      read(wanted) {
        if (!wanted || numRecords === undefined) return scan(wanted ?? ALL_RECORDS);
        const { from, to, only } = wanted;
        if (only) return pickRecords({ location, offsets: offsets!, size }, only);
        return seek(Math.min(from, to, numRecords), Math.min(to, numRecords));
      },
    };
  },
};
