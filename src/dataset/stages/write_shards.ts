import type { Attempt, Stage } from "../../dataflow/stage.ts";
import { Arena } from "../../codec/arena.ts";
import { FRAME_OVERHEAD } from "../../formats/tfrecord.ts";
import type { HashRange } from "../../shuffle/entry.ts";
import { type CopyInput, FrameCopier } from "../../shuffle/frame_copier.ts";
import { mergeEntries } from "../../shuffle/merge.ts";
import { writeWith } from "../../store/bytes.ts";
import type { Writer } from "../../store/store.ts";
import { shardStart } from "../../tfds/shard_rules.ts";
import { describeSplit, type SplitOutlet } from "../split_outlet.ts";
import type { CheckStage, Mark, SortedSplit } from "./check_keys.ts";

const OFFSETS_A_WRITE = 8192;

/** One shard: `take` examples of the range, after the first `skip`. */
interface ShardSpec {
  split: number;
  range: HashRange;
  skip: number;
  take: number;
}

export interface WrittenShard {
  records: string;
  offsets: string;
  /** The examples' bytes, without framing. */
  numBytes: number;
}

export type WriteStage = Stage<ShardSpec, WrittenShard, SortedSplit[]>;

/** Writes each shard by copying frames out of the runs. */
export function writeShardsStage(
  splits: readonly SplitOutlet[],
  check: CheckStage,
  bufferBytes: number,
): WriteStage {
  return {
    name: "shards",
    title: "Writing shards",
    unit: "example",
    async plan(context) {
      const shared = await context.sharedBy(check);
      const checked = await context.finished(check);
      const tasks = shared.flatMap((sorted, split) => {
        const ranges = checked.filter(({ spec }) => spec.split === split).map(({ result }) =>
          result
        );
        return cutShards(sorted, ranges).map((shard, i) => ({
          label: `writing shard ${i + 1} of ${describeSplit(splits[split]!.name)}`,
          weight: shard.take,
          spec: { ...shard, split },
        }));
      });
      return { tasks, shared };
    },
    async run(shard, attempt) {
      const name = attempt.newName([".tfrecord", ".offsets"]);
      const [records, offsets] = [`${name}.tfrecord`, `${name}.offsets`];
      const { runs } = attempt.shared[shard.split]!;
      const input = { folder: attempt, runs, range: shard.range, bufferBytes };
      const write = <T>(file: string, fill: (writer: Writer) => Promise<T>): Promise<T> =>
        writeWith(attempt.locate(file), { durable: true }, fill);
      const size = await write(
        records,
        (frames) => write(offsets, (index) => copyShard(shard, input, { frames, index }, attempt)),
      );
      return { records, offsets, numBytes: size - FRAME_OVERHEAD * shard.take };
    },
  };
}

function cutShards(
  { count, shards }: SortedSplit,
  ranges: { count: number; marks: Mark[] }[],
): Omit<ShardSpec, "split">[] {
  let before = 0;
  const marks = ranges.flatMap((range) => {
    const first = before;
    before += range.count;
    return range.marks.map(([hash, rank]): Mark => [hash, first + rank]);
  });
  if (before !== count) throw new Error(`The runs hold ${count} examples but ${before} keys`);
  let at = 0;
  return Array.from({ length: shards }, (_, i) => {
    const [start, end] = [shardStart(count, shards, i), shardStart(count, shards, i + 1)];
    while (at + 1 < marks.length && marks[at + 1]![1] <= start) at++;
    let beyond = at;
    while (beyond < marks.length && marks[beyond]![1] < end) beyond++;
    const [from, rank] = marks[at]!;
    return { range: { from, to: marks[beyond]?.[0] }, skip: start - rank, take: end - start };
  });
}

/** Returns the shard's size. */
function copyShard(
  { skip, take }: ShardSpec,
  input: CopyInput,
  { frames, index }: { frames: Writer; index: Writer },
  attempt: Attempt<unknown>,
): Promise<number> {
  return Arena.borrow(async (arena) => {
    const copier = new FrameCopier(arena, input, (bytes) => frames.write(bytes));
    // The first offset is 0, and each record adds the offset of its end.
    const offsets = new DataView(new ArrayBuffer(8 * OFFSETS_A_WRITE));
    let filled = 8;
    let size = 0;
    let number = -skip;
    const flushOffsets = (): Promise<void> => {
      const bytes = new Uint8Array(offsets.buffer, 0, filled);
      filled = 0;
      return index.write(bytes);
    };
    await mergeEntries(input, (cursor) => {
      if (++number < 1 || number > take) return;
      size += cursor.frameLength;
      offsets.setUint32(filled, size >>> 0, true);
      offsets.setUint32(filled + 4, size / 2 ** 32, true);
      attempt.count(1);
      attempt.progress(number / take);
      if ((filled += 8) < offsets.byteLength) return copier.add(cursor);
      return flushOffsets().then(() => copier.add(cursor));
    });
    if (number < take) throw new Error(`The runs hold ${number} of a shard's ${take} examples`);
    await copier.flush();
    await flushOffsets();
    return size;
  });
}
