// With many runs, each reader's part of a run gets tiny. An extra pass then merges groups of
// adjacent runs, range by range, so that each reader needs only about the square root of their
// number.

import { KiB, MiB } from "../../../platform/text.ts";
import { Arena } from "../../../platform/wasm/arena.ts";
import { entryBytes, type HashRange } from "./entry.ts";
import { type CopyInput, FrameCopier } from "./frame_copier.ts";
import { mergeEntries } from "./merge.ts";
import { BLOCK_BYTES, evenRanges, type Run, type RunTarget, writeRun } from "./run.ts";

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

export function totals(runs: readonly Run[]): { count: number; bytes: number; lacking: number } {
  const sum = (of: (run: Run) => number): number => runs.reduce((sum, run) => sum + of(run), 0);
  return {
    count: sum((run) => run.count),
    bytes: sum((run) => run.bytes),
    lacking: sum((run) => run.lacking ?? 0),
  };
}

/** Returns no tasks if the runs are few enough. Otherwise the tasks' results replace the runs. */
export function planRegrouping(runs: readonly Run[], bufferBytes: number): Regrouping[] {
  if (runs.length <= Math.max(32, bufferBytes / BYTES_PER_RUN)) return [];
  const size = Math.ceil(Math.sqrt(runs.length));
  const plan = [];
  for (let start = 0; start < runs.length; start += size) {
    const end = Math.min(start + size, runs.length);
    const group = runs.slice(start, end);
    const { bytes } = totals(group);
    const ranges = evenRanges(group, Math.ceil(bytes / REGROUPED_RUN_BYTES));
    for (const range of ranges) plan.push({ start, end, range, bytes: bytes / ranges.length });
  }
  return plan;
}

export async function regroup(input: CopyInput, target: RunTarget): Promise<Run> {
  let lacking = 0;
  const run = await Arena.borrowLargest((arena) =>
    writeRun(target, async (sink) => {
      const copier = new FrameCopier(arena, input, sink.values);
      const block = new Uint8Array(BLOCK_BYTES);
      let [count, bytes, frameBytes] = [0, 0, 0];
      const endBlock = async (): Promise<void> => {
        if (count > 0) await sink.block(block.subarray(0, bytes), count, frameBytes);
        count = bytes = frameBytes = 0;
      };
      await mergeEntries(input, function add(cursor): Promise<void> | undefined {
        const entry = entryBytes(cursor.view, cursor.at);
        const fits = bytes + entry.length <= block.length;
        if (!fits && count > 0) return endBlock().then(() => add(cursor));
        lacking += cursor.wholeLength - cursor.frameLength;
        if (!fits) {
          // A very long key gets a block of its own.
          return sink.block(entry, 1, cursor.frameLength).then(() => copier.add(cursor));
        }
        block.set(entry, bytes);
        count++;
        bytes += entry.length;
        frameBytes += cursor.frameLength;
        return copier.add(cursor);
      });
      await endBlock();
      await copier.flush();
    }, { sampled: input.runs[0]?.samples !== undefined })
  );
  return { ...run, lacking, ...input.range };
}
