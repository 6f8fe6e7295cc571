import { ShardlineError } from "../../base/errors.ts";
import { formatCount, plural, quote } from "../../base/text.ts";
import { describeStep } from "../../dataflow/failure.ts";
import type { Flow } from "../../dataflow/flow.ts";
import { sourcesOf } from "../../dataflow/plan.ts";
import type { PlanContext, Stage } from "../../dataflow/stage.ts";
import {
  compareHashes,
  HASH_BYTES,
  hashAt,
  type HashRange,
  hashRanges,
  keyAndOrigin,
  rangeOf,
} from "../../shuffle/entry.ts";
import { mergeEntries, type MergeInput } from "../../shuffle/merge.ts";
import { totals } from "../../shuffle/regroup.ts";
import type { Run } from "../../shuffle/run.ts";
import { shardCount } from "../../tfds/shard_rules.ts";
import { describeKey, describeSplit, type SplitOutlet } from "../split_outlet.ts";

const KEYS_A_TASK = 250_000;
/** A shard's task starts at the last mark before its shard, and passes over the keys between. */
const MARKS_A_SHARD = 32;
const SHARDS_A_TASK = 4;

/** A hash, and how many keys come before it. */
export type Mark = [hash: string, rank: number];

export interface SortedSplit {
  runs: Run[];
  count: number;
  shards: number;
}

export type CheckStage = Stage<
  { split: number; range: HashRange; expected: number },
  { count: number; marks: Mark[] },
  SortedSplit[]
>;

/** Merges the key indexes alone, to find duplicates and to learn where shards begin. */
export function checkKeysStage(
  flow: Flow,
  splits: readonly SplitOutlet[],
  numShards: number | undefined,
): CheckStage {
  return {
    name: "keys",
    title: "Checking keys",
    unit: "key",
    async plan(context) {
      const shared = [];
      for (const split of splits) {
        const runs = (await flow.stored<Run>(flow.planned(split), context)).written.flat();
        const { count, bytes } = totals(runs);
        checkExampleCount(flow, split, count, numShards);
        shared.push({ runs, count, shards: numShards ?? shardCount(bytes, count) });
      }
      const tasks = shared.flatMap(({ count, shards }, split) => {
        const ranges = hashRanges(Math.ceil(Math.max(count / KEYS_A_TASK, shards / SHARDS_A_TASK)));
        const expected = count / ranges.length;
        const label = `checking the keys of ${describeSplit(splits[split]!.name)}`;
        return ranges.map((range) => ({
          label,
          weight: expected,
          spec: { split, range, expected },
        }));
      });
      return { tasks, shared };
    },
    async run({ split, range, expected }, attempt) {
      const { runs, count: total, shards } = attempt.shared[split]!;
      const stride = Math.ceil(total / shards / MARKS_A_SHARD);
      const marks: Mark[] = [];
      let count = 0;
      const previous = new DataView(new ArrayBuffer(HASH_BYTES));
      await mergeEntries({ folder: attempt, runs, range }, ({ view, at }) => {
        if (count > 0 && compareHashes(previous, 0, view, at) === 0) {
          return refuseDuplicate(flow, splits[split]!, {
            folder: attempt,
            runs,
            range: rangeOf(hashAt(view, at)),
          });
        }
        for (let i = 0; i < HASH_BYTES; i += 4) previous.setUint32(i, view.getUint32(at + i));
        if (count % stride === 0) {
          marks.push([hashAt(view, at), count]);
          attempt.progress(Math.min(1, count / expected));
        }
        count++;
      });
      attempt.count(count);
      return { count, marks };
    },
  };
}

function checkExampleCount(flow: Flow, split: SplitOutlet, count: number, numShards = 1): void {
  if (count === 0) {
    const sources = sourcesOf(flow.planned(split)).join(" and ") || "an empty list of collections";
    throw new ShardlineError(
      `Split ${quote(split.name)} has no examples: none came from ${sources}` +
        `\n  ${describeStep(split.parents[0]!, split.within)}`,
    );
  }
  if (count < numShards) {
    throw new ShardlineError(
      `Cannot cut split ${quote(split.name)} into ${formatCount(numShards)} shards: ` +
        `it has only ${plural(count, "example")}. Lower --num_shards`,
    );
  }
}

/** `input` is the range of a hash that occurs more than once. */
async function refuseDuplicate(
  flow: Flow,
  split: SplitOutlet,
  input: MergeInput & { folder: PlanContext },
): Promise<never> {
  const origins: string[] = [];
  await mergeEntries(input, async ({ view, at }) => {
    const { key, ...origin } = keyAndOrigin(view, at);
    const words = await flow.describe(origin, input.folder);
    if (origins.push(words ?? "before any input") < 2) return;
    throw new ShardlineError(
      `Two examples have the key ${describeKey(key)}. Keys must be unique within a split` +
        `\n  the first from ${origins[0]}\n  the second from ${origins[1]}` +
        `\n  ${describeStep(split.parents[0]!, split.within)}`,
    );
  });
  throw new Error("A duplicate key was not found again");
}
