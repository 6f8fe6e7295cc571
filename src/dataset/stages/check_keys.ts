import { ShardlineError } from "../../base/errors.ts";
import { describeOrigin } from "../../dataflow/fuse.ts";
import type { Stage } from "../../dataflow/stage.ts";
import { describeStep } from "../../dataflow/step.ts";
import {
  compareHashes,
  hashAt,
  type HashRange,
  hashRanges,
  keyAndOrigin,
} from "../../shuffle/entry.ts";
import { mergeEntries } from "../../shuffle/merge.ts";
import { totals } from "../../shuffle/regroup.ts";
import type { Run } from "../../shuffle/run.ts";
import { shardCount } from "../../tfds/shard_rules.ts";
import { describeSplit } from "../graph.ts";
import { describeKey, type Recipe } from "./recipe.ts";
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

type Entry = ReturnType<typeof keyAndOrigin>;

/** Merges the key indexes alone, to find duplicates and to learn where shards begin. */
export function checkKeysStage(recipe: Recipe, regroup: RegroupStage): CheckStage {
  const { splits, numShards, bufferBytes } = recipe;
  return {
    name: "keys",
    title: "Checking keys",
    unit: "key",
    async plan(context) {
      const regrouped = await context.finished(regroup);
      const shared = (await context.sharedBy(regroup)).map((original, split) => {
        const merged = regrouped.flatMap(({ spec, result }) =>
          spec.split === split ? [result] : []
        );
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
      let previous: DataView | undefined;
      let previousAt = 0;
      await mergeEntries({ folder: attempt, runs, range, bufferBytes }, ({ view, at }) => {
        if (previous && compareHashes(previous, previousAt, view, at) === 0) {
          return refuseDuplicate(recipe, split, [
            keyAndOrigin(previous, previousAt),
            keyAndOrigin(view, at),
          ]);
        }
        previous = view;
        previousAt = at;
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

async function refuseDuplicate(
  recipe: Recipe,
  split: number,
  entries: [Entry, Entry],
): Promise<never> {
  const { name, last, source } = recipe.splits[split]!;
  const [first, second] = await Promise.all(
    entries.map(async (entry) =>
      await describeOrigin(last, entry, recipe.sources[source]!.items) ?? "before any input"
    ),
  );
  throw new ShardlineError(
    `Two examples have the key ${describeKey(entries[0].key)}. Keys must be unique within a split` +
      `\n  the first from ${first}\n  the second from ${second}` +
      `\n  ${describeStep(last, describeSplit(name))}`,
  );
}
