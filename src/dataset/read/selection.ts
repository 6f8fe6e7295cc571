import { countBelow, type RecordRange } from "../../formats/shard_format.ts";
import type { ShardInfo } from "../../outputs/tfds/metadata.ts";
import type { Slice } from "./splits.ts";

/** The records of one shard that a slice takes. */
export interface Segment extends ShardInfo, RecordRange {
  /** The index of its first record among all that are selected. */
  start: number;
  /** The average size of a record in its split, or 0 if that is not known. */
  recordBytes: number;
}

export function segmentsOf(slices: readonly Slice[]): Segment[] {
  const segments = [];
  let start = 0;
  for (const slice of slices) {
    const recordBytes = slice.split.numBytes / slice.split.numExamples || 0;
    let before = 0;
    for (const shard of slice.split.shards) {
      const from = Math.max(0, slice.from - before);
      const to = Math.min(shard.numExamples, slice.to - before);
      before += shard.numExamples;
      if (from >= to) continue;
      segments.push({ ...shard, from, to, start, recordBytes });
      start += to - from;
    }
  }
  return segments;
}

/** The examples that a split expression selects, indexed from 0 in stored order. */
export class RecordSelection {
  readonly segments: readonly Segment[];
  readonly size: number;
  /** The average size of a record. It is a guess where the metadata has none. */
  readonly recordBytes: number;
  readonly #starts: number[];

  constructor(segments: readonly Segment[]) {
    this.segments = segments;
    this.#starts = segments.map(({ start }) => start);
    this.size = segments.reduce((sum, { from, to }) => sum + to - from, 0);
    const bytes = segments.reduce((sum, one) => sum + one.recordBytes * (one.to - one.from), 0);
    this.recordBytes = bytes > 0 ? bytes / this.size : 4096;
  }

  segmentAt(index: number): Segment {
    return this.segments[countBelow(this.#starts, index + 1) - 1]!;
  }
}
