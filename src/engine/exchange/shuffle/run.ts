// A run is a sorted sequence of records in two files. NAME.values holds their TFRecord frames.
// NAME.index holds blocks of their entries and then a table of fences, each in a frame of its own.
// A fence is a block's first hash, its offset in the index, and its first record's in the values.

import { Buffer } from "node:buffer";
import { frame } from "../../../formats/tfrecord/frames.ts";
import { DamagedWorkError } from "../../../platform/errors.ts";
import { displayPath, KiB } from "../../../platform/text.ts";
import { writeWith } from "../../../storage/bytes.ts";
import { HASH_BYTES, hashAt, type HashRange, hashRanges, viewOf } from "./entry.ts";

export const BLOCK_BYTES = 16 * KiB;
export const FENCE_BYTES = 32;
export const FENCE_INDEX_AT = 16;
export const FENCE_VALUES_AT = 24;
const SAMPLES_PER_RUN = 16;

export interface Run {
  /** Its two files' common name, relative to the job's folder. */
  name: string;
  count: number;
  /** The size of the values. */
  bytes: number;
  /** The bytes of the files that its reference frames omit (see `file_references.ts`). */
  lacking?: number;
  fencesAt: number;
  fencesBytes: number;
  /** Bounds on its hashes, so that most readers can skip a regrouped run. */
  from?: string;
  to?: string;
  /** Hashes sampled at even intervals, if the run's hashes are not uniformly distributed. */
  samples?: string[];
}

/** Where runs are. */
export interface RunFolder {
  locate(name: string): string;
}

/** Where one attempt puts its runs. */
export interface RunTarget extends RunFolder {
  /** Returns a new base name for files with each of `extensions`. */
  newName(extensions: readonly string[]): string;
}

export interface RunSink {
  /** Appends frames. */
  values(frames: Uint8Array): Promise<void>;
  /** Appends `count` entries whose frames have `frameBytes` in all. */
  block(entries: Uint8Array, count: number, frameBytes: number): Promise<void>;
}

export function writeRun(
  target: RunTarget,
  fill: (sink: RunSink) => Promise<void>,
  { sampled = false } = {},
): Promise<Run> {
  const name = target.newName([".values", ".index"]);
  return writeWith(
    target.locate(`${name}.values`),
    {},
    (values) =>
      writeWith(target.locate(`${name}.index`), {}, async (index) => {
        const run = { name, count: 0, bytes: 0, fencesAt: 0, fencesBytes: 0 };
        const fences: Uint8Array[] = [];
        await fill({
          values: (frames) => values.write(frames),
          block(entries, count, frameBytes) {
            const fence = Buffer.allocUnsafe(FENCE_BYTES);
            fence.set(entries.subarray(0, HASH_BYTES));
            viewOf(fence).setFloat64(FENCE_INDEX_AT, run.fencesAt, true);
            viewOf(fence).setFloat64(FENCE_VALUES_AT, run.bytes, true);
            fences.push(fence);
            const framed = frame(entries);
            run.count += count;
            run.bytes += frameBytes;
            run.fencesAt += framed.length;
            return index.write(framed);
          },
        });
        const table = frame(Buffer.concat(fences));
        await index.write(table);
        const stride = Math.ceil(fences.length / SAMPLES_PER_RUN);
        const samples = !sampled
          ? undefined
          : fences.filter((_, i) => i % stride === 0).map((fence) => hashAt(viewOf(fence), 0));
        return { ...run, fencesBytes: table.length, samples };
      }),
  );
}

/** Divides all hashes into at most `count` ranges that hold about as many records each. */
export function evenRanges(runs: readonly Run[], count: number): HashRange[] {
  if (!runs[0]?.samples) return hashRanges(count);
  const weighted = runs.flatMap((run) =>
    run.samples!.map((hash) => ({ hash, records: run.count / run.samples!.length }))
  ).sort((a, b) => a.hash < b.hash ? -1 : a.hash > b.hash ? 1 : 0);
  const share = weighted.reduce((sum, { records }) => sum + records, 0) / count;
  const bounds: string[] = [];
  let before = 0;
  for (const { hash, records } of weighted) {
    if (before >= share * (bounds.length + 1) && hash !== bounds.at(-1)) bounds.push(hash);
    before += records;
  }
  return [...bounds, undefined].map((to, i) => ({ from: bounds[i - 1], to }));
}

export function damagedWork(location: string): DamagedWorkError {
  return new DamagedWorkError(`The work file ${displayPath(location)} is damaged`);
}
