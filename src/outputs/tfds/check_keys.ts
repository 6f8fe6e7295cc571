import {
  hashAt,
  type HashRange,
  keyAndOrigin,
  rangeOf,
  repeatFinder,
} from "../../engine/exchange/shuffle/entry.ts";
import { mergeEntries, type MergeInput } from "../../engine/exchange/shuffle/merge.ts";
import { totals } from "../../engine/exchange/shuffle/regroup.ts";
import { evenRanges, type Run } from "../../engine/exchange/shuffle/run.ts";
import type { PlanContext, Stage } from "../../engine/job/stage.ts";
import type { Flow } from "../../engine/plan/flow.ts";
import { sourcesOf } from "../../engine/plan/plan.ts";
import { describeStep } from "../../engine/steps/failure.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import type { OutputOptions } from "./output_options.ts";
import { type Amount, cutsBySize, type MarkedRange, marker, shardsFor } from "./sharding.ts";
import { describeKey, describeSplit, type SplitOutlet } from "./split_outlet.ts";

const KEYS_PER_TASK = 250_000;
const SHARDS_PER_TASK = 4;

/** Its count and bytes include duplicates. */
export interface SortedSplit extends Amount {
  runs: Run[];
}

export type CheckStage = Stage<
  { split: number; range: HashRange; expected: number },
  MarkedRange & { duplicates: number },
  SortedSplit[]
>;

/** Merges only the key indexes, to find duplicates and the points where shards begin. */
export function checkKeysStage(
  flow: Flow,
  splits: readonly SplitOutlet[],
  output: OutputOptions,
): CheckStage {
  return {
    name: "keys",
    title: "Checking keys",
    unit: "key",
    async plan(context) {
      const shared = [];
      for (const split of splits) {
        const runs = (await flow.stored<Run>(flow.planned(split), context)).written.flat();
        const { count, bytes, lacking } = totals(runs);
        if (count === 0) throwEmptySplit(flow, split);
        shared.push({ runs, count, bytes: bytes + lacking });
      }
      const tasks = shared.flatMap((sorted, split) => {
        const shards = Math.min(shardsFor(sorted, output), sorted.count);
        const wanted = Math.ceil(Math.max(sorted.count / KEYS_PER_TASK, shards / SHARDS_PER_TASK));
        const ranges = evenRanges(sorted.runs, cutsBySize(output) ? 1 : wanted);
        const expected = sorted.count / ranges.length;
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
      const sorted = attempt.shared[split]!;
      const input = { folder: attempt, runs: sorted.runs, range };
      const [repeats, isMarked] = [repeatFinder(), marker(sorted, output)];
      const marks: MarkedRange["marks"] = [];
      let [count, bytes, duplicates] = [0, 0, 0];
      await mergeEntries(input, (cursor) => {
        const { view, at } = cursor;
        const frameLength = cursor.wholeLength;
        if (repeats(view, at)) {
          duplicates++;
          if (output.ignoreDuplicates) return;
          return throwDuplicate(flow, splits[split]!, {
            ...input,
            range: rangeOf(hashAt(view, at)),
          });
        }
        if (isMarked(frameLength)) {
          marks.push([hashAt(view, at), count]);
          attempt.progress(Math.min(1, count / expected));
        }
        count++;
        bytes += frameLength;
      });
      attempt.count(count + duplicates);
      return { count, bytes, duplicates, marks };
    },
  };
}

function throwEmptySplit(flow: Flow, split: SplitOutlet): never {
  const sources = sourcesOf(flow.planned(split)).join(" and ") || "an empty list of collections";
  throw new ShardlineError(
    `Split ${quote(split.name)} has no examples: none came from ${sources}` +
      `\n  ${describeStep(split.parents[0]!, split.within)}`,
  );
}

/** `input` is the range of a hash that occurs more than once. */
async function throwDuplicate(
  flow: Flow,
  split: SplitOutlet,
  input: MergeInput & { folder: PlanContext },
): Promise<never> {
  const origins: string[] = [];
  await mergeEntries(input, async ({ view, at }) => {
    const { key, ...origin } = keyAndOrigin(view, at);
    const description = await flow.describe(origin, input.folder);
    if (origins.push(description ?? "before any input") < 2) return;
    throw new ShardlineError(
      `Two examples have the key ${describeKey(key)}. Keys must be unique within a split` +
        `\n  the first from ${origins[0]}\n  the second from ${origins[1]}` +
        `\n  ${describeStep(split.parents[0]!, split.within)}`,
    );
  });
  throw new Error("A duplicate key was not found again");
}
