import type { Cursor } from "../../engine/exchange/shuffle/cursor.ts";
import { repeatFinder } from "../../engine/exchange/shuffle/entry.ts";
import { resolveReferences } from "../../engine/exchange/shuffle/file_references.ts";
import { type CopyInput, FrameCopier } from "../../engine/exchange/shuffle/frame_copier.ts";
import { mergeEntries } from "../../engine/exchange/shuffle/merge.ts";
import type { Attempt, Stage } from "../../engine/job/stage.ts";
import { SHARD_FORMATS } from "../../formats/file_formats.ts";
import { FRAME_OVERHEAD, payloadsOf } from "../../formats/tfrecord/frames.ts";
import { type AddOffset, writeOffsets } from "../../formats/tfrecord/offsets.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { writeWith } from "../../storage/bytes.ts";
import type { CheckStage, SortedSplit } from "./check_keys.ts";
import type { OutputOptions } from "./output_options.ts";
import { type Cut, cutShards } from "./sharding.ts";
import { describeSplit, type SplitOutlet } from "./split_outlet.ts";

interface ShardSpec extends Cut {
  split: number;
  /** Whether the split has keys that repeat. The first of each is kept. */
  repeats: boolean;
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
  output: OutputOptions,
): WriteStage {
  const { fileFormat = "tfrecord" } = output;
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
        const counted = ranges.reduce((sum, { count, duplicates }) => sum + count + duplicates, 0);
        if (counted !== sorted.count) {
          throw new Error(`The runs hold ${sorted.count} examples but ${counted} keys`);
        }
        const repeats = ranges.some(({ duplicates }) => duplicates > 0);
        return cutShards(splits[split]!.name, ranges, output).map((shard, i) => ({
          label: `writing shard ${i + 1} of ${describeSplit(splits[split]!.name)}`,
          weight: shard.take,
          spec: { ...shard, split, repeats },
        }));
      });
      return { tasks, shared };
    },
    async run(shard, attempt) {
      const { runs } = attempt.shared[shard.split]!;
      const input = { folder: attempt, runs, range: shard.range, bufferBytes };
      let numBytes = -FRAME_OVERHEAD * shard.take;
      const copyTo = async (target: Output): Promise<void> => {
        numBytes += await copyShard(shard, input, target, attempt);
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

interface Output {
  write(frames: Uint8Array): Promise<void>;
  addOffset?: AddOffset;
}

/** Returns the size of the shard's frames. */
function copyShard(
  { skip, take, repeats }: ShardSpec,
  input: CopyInput,
  { write, addOffset }: Output,
  attempt: Attempt<unknown>,
): Promise<number> {
  return Arena.borrowLargest(async (arena) => {
    const writeWhole: typeof write = input.runs.some((run) => run.lacking)
      ? (frames) => Arena.borrow((window) => resolveReferences(window, frames, write))
      : write;
    const copier = new FrameCopier(arena, input, writeWhole);
    const addAfter = (busy: Promise<void>, cursor: Cursor) => busy.then(() => copier.add(cursor));
    let size = 0;
    let number = -skip;
    const isRepeat = repeats ? repeatFinder() : undefined;
    await mergeEntries(input, (cursor) => {
      if (isRepeat?.(cursor.view, cursor.at)) return;
      if (++number < 1 || number > take) return;
      const frameLength = cursor.wholeLength;
      size += frameLength;
      attempt.count(1);
      attempt.progress(number / take);
      const busy = addOffset?.(frameLength);
      return busy ? addAfter(busy, cursor) : copier.add(cursor);
    });
    if (number < take) throw new Error(`The runs hold ${number} of a shard's ${take} examples`);
    await copier.flush();
    return size;
  });
}
