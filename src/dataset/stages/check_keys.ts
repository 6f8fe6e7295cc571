import { ShardlineError } from "../../base/errors.ts";
import { describeOrigin } from "../../dataflow/fuse.ts";
import type { Stage } from "../../dataflow/stage.ts";
import { describeStep } from "../../dataflow/step.ts";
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
import { describeSplit } from "../graph.ts";
import { describeKey, type Recipe, resultsOfSplit } from "./recipe.ts";
import type { RegroupStage } from "./regroup.ts";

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
export function checkKeysStage(recipe: Recipe, regroup: RegroupStage): CheckStage {
  const { splits, numShards } = recipe;
  return {
    name: "keys",
    title: "Checking keys",
    unit: "key",
    async plan(context) {
      const regrouped = await context.finished(regroup);
      const shared = (await context.sharedBy(regroup)).map((original, split) => {
        const merged = resultsOfSplit(regrouped, split);
        const runs = merged.length > 0 ? merged.filter((run) => run.count > 0) : original;
        const { count, bytes } = totals(runs);
        return { runs, count, shards: numShards ?? shardCount(bytes, count) };
      });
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
          return refuseDuplicate(recipe, split, {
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

/** `input` is the range of a hash that occurs more than once. */
async function refuseDuplicate(
  recipe: Recipe,
  split: number,
  input: MergeInput,
): Promise<never> {
  const { name, last, source } = recipe.splits[split]!;
  const origins: string[] = [];
  await mergeEntries(input, async ({ view, at }) => {
    const { key, ...origin } = keyAndOrigin(view, at);
    const words = await describeOrigin(last, origin, recipe.sources[source]!.items);
    if (origins.push(words ?? "before any input") < 2) return;
    throw new ShardlineError(
      `Two examples have the key ${describeKey(key)}. Keys must be unique within a split` +
        `\n  the first from ${origins[0]}\n  the second from ${origins[1]}` +
        `\n  ${describeStep(last, describeSplit(name))}`,
    );
  });
  throw new Error("A duplicate key was not found again");
}
