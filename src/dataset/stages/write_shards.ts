import type { Attempt, Stage } from "../../dataflow/stage.ts";
import { Arena } from "../../codec/arena.ts";
import { type FileFormat, SHARD_FORMATS } from "../../formats/file_formats.ts";
import { FRAME_OVERHEAD, payloadsOf } from "../../formats/tfrecord.ts";
import { type AddOffset, writeOffsets } from "../../formats/tfrecord_offsets.ts";
import type { HashRange } from "../../shuffle/entry.ts";
import { type CopyInput, FrameCopier } from "../../shuffle/frame_copier.ts";
import { mergeEntries } from "../../shuffle/merge.ts";
import { writeWith } from "../../store/bytes.ts";
import { shardStart } from "../../tfds/shard_rules.ts";
import { describeSplit, type SplitOutlet } from "../split_outlet.ts";
import type { CheckStage, Mark, SortedSplit } from "./check_keys.ts";

/** One shard: `take` examples of the range, after the first `skip`. */
interface ShardSpec {
  split: number;
  range: HashRange;
  skip: number;
  take: number;
}

export interface WrittenShard {
  records: string;
  /** Only TFRecord needs them. */
  offsets?: string;
  /** The examples' bytes, without framing. */
  numBytes: number;
}

export type WriteStage = Stage<ShardSpec, WrittenShard, SortedSplit[]>;

/** Writes each shard from the frames of the runs, which for TFRecord are just copied. */
export function writeShardsStage(
  splits: readonly SplitOutlet[],
  check: CheckStage,
  bufferBytes: number,
  fileFormat: FileFormat,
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
      const { runs } = attempt.shared[shard.split]!;
      const input = { folder: attempt, runs, range: shard.range, bufferBytes };
      let numBytes = -FRAME_OVERHEAD * shard.take;
      const copyTo = async (output: Output): Promise<void> => {
        numBytes += await copyShard(shard, input, output, attempt);
      };
      if (fileFormat !== "tfrecord") {
        const records = `${attempt.newName([`.${fileFormat}`])}.${fileFormat}`;
        await (await SHARD_FORMATS[fileFormat]()).write(
          { location: attempt.locate(records) },
          (add) => copyTo({ write: (frames) => add(payloadsOf(frames)) }),
        );
        return { records, numBytes };
      }
      const name = attempt.newName([".tfrecord", ".offsets"]);
      const [records, offsets] = [`${name}.tfrecord`, `${name}.offsets`];
      await writeWith(attempt.locate(records), { durable: true }, (writer) =>
        writeOffsets(
          attempt.locate(offsets),
          (addOffset) => copyTo({ write: (frames) => writer.write(frames), addOffset }),
        ));
      return { records, offsets, numBytes };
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

interface Output {
  write(frames: Uint8Array): Promise<void>;
  addOffset?: AddOffset;
}

/** Returns the size of the shard's frames. */
function copyShard(
  { skip, take }: ShardSpec,
  input: CopyInput,
  { write, addOffset }: Output,
  attempt: Attempt<unknown>,
): Promise<number> {
  return Arena.borrow(async (arena) => {
    const copier = new FrameCopier(arena, input, write);
    let size = 0;
    let number = -skip;
    await mergeEntries(input, (cursor) => {
      if (++number < 1 || number > take) return;
      size += cursor.frameLength;
      attempt.count(1);
      attempt.progress(number / take);
      const busy = addOffset?.(cursor.frameLength);
      return busy ? busy.then(() => copier.add(cursor)) : copier.add(cursor);
    });
    if (number < take) throw new Error(`The runs hold ${number} of a shard's ${take} examples`);
    await copier.flush();
    return size;
  });
}
