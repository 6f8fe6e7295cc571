// With many runs, a reader's part of each gets tiny. One pass then merges groups of neighbouring
// runs, range by range, which leaves every reader about the square root of their number.

import { Buffer } from "node:buffer";
import { KiB, MiB } from "../base/text.ts";
import { Arena } from "../codec/arena.ts";
import { entryBytes, type HashRange, hashRanges } from "./entry.ts";
import { FrameCopier } from "./frame_copier.ts";
import { mergeEntries, type MergeInput } from "./merge.ts";
import { BLOCK_BYTES, type Run, type RunTarget, writeRun } from "./run.ts";

/** The buffer that a merge needs for each run. */
const BYTES_PER_RUN = 32 * KiB;
const REGROUPED_RUN_BYTES = 256 * MiB;

/** Merge the runs from `start` up to `end` within `range`. */
export interface Regrouping {
  start: number;
  end: number;
  range: HashRange;
  bytes: number;
}

export function totals(runs: readonly Run[]): { count: number; bytes: number } {
  return runs.reduce(
    (sum, run) => ({ count: sum.count + run.count, bytes: sum.bytes + run.bytes }),
    { count: 0, bytes: 0 },
  );
}

/** Gives nothing if the runs are few enough. Otherwise the results, in order, replace them. */
export function planRegrouping(runs: readonly Run[], bufferBytes: number): Regrouping[] {
  if (runs.length <= Math.max(32, bufferBytes / BYTES_PER_RUN)) return [];
  const size = Math.ceil(Math.sqrt(runs.length));
  const plan = [];
  for (let start = 0; start < runs.length; start += size) {
    const end = Math.min(start + size, runs.length);
    const { bytes } = totals(runs.slice(start, end));
    const ranges = hashRanges(Math.ceil(bytes / REGROUPED_RUN_BYTES));
    for (const range of ranges) plan.push({ start, end, range, bytes: bytes / ranges.length });
  }
  return plan;
}

export async function regroup(input: MergeInput, target: RunTarget): Promise<Run> {
  const run = await Arena.borrow((arena) =>
    writeRun(target, async (sink) => {
      const copier = new FrameCopier(arena, input, sink.values);
      let block = { entries: [] as Uint8Array[], bytes: 0, frameBytes: 0 };
      const endBlock = (): Promise<void> => {
        const { entries, frameBytes } = block;
        block = { entries: [], bytes: 0, frameBytes: 0 };
        return sink.block(Buffer.concat(entries), entries.length, frameBytes);
      };
      await mergeEntries(input, (cursor) => {
        const entry = entryBytes(cursor.view, cursor.at);
        block.entries.push(entry);
        block.bytes += entry.length;
        block.frameBytes += cursor.frameLength;
        if (block.bytes < BLOCK_BYTES) return copier.add(cursor);
        return endBlock().then(() => copier.add(cursor));
      });
      if (block.bytes > 0) await endBlock();
      await copier.flush();
    })
  );
  return { ...run, ...input.range };
}
