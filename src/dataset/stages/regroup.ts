import { ShardlineError } from "../../base/errors.ts";
import { formatCount, plural, quote } from "../../base/text.ts";
import type { Stage } from "../../dataflow/stage.ts";
import { describeStep } from "../../dataflow/step.ts";
import { planRegrouping, regroup, type Regrouping, totals } from "../../shuffle/regroup.ts";
import type { Run } from "../../shuffle/run.ts";
import { describeSplit } from "../graph.ts";
import type { EncodeStage } from "./encode.ts";
import { type Recipe, resultsOfSplit } from "./recipe.ts";

/** Its tasks share the runs of each split. */
export type RegroupStage = Stage<Regrouping & { split: number }, Run, Run[][]>;

/** Merges the runs of each split that has too many. It has no tasks in a small job. */
export function regroupStage(recipe: Recipe, encode: EncodeStage): RegroupStage {
  const { splits, bufferBytes } = recipe;
  return {
    name: "regroup",
    title: "Merging runs",
    unit: "example",
    async plan(context) {
      const encoded = await context.finished(encode);
      const shared = splits.map((_, split) => resultsOfSplit(encoded, split).flat());
      const tasks = shared.flatMap((runs, split) => {
        checkExampleCount(recipe, split, totals(runs).count);
        return planRegrouping(runs, bufferBytes).map((regrouping) => ({
          label: `merging the runs of ${describeSplit(splits[split]!.name)}`,
          weight: regrouping.bytes,
          spec: { ...regrouping, split },
        }));
      });
      return { tasks, shared };
    },
    async run({ split, start, end, range }, attempt) {
      const runs = attempt.shared[split]!.slice(start, end);
      const run = await regroup({ folder: attempt, runs, range, bufferBytes }, attempt);
      attempt.count(run.count);
      return run;
    },
  };
}

function checkExampleCount(
  { splits, sources, numShards = 1 }: Recipe,
  split: number,
  count: number,
): void {
  const { name, last, source } = splits[split]!;
  if (count === 0) {
    throw new ShardlineError(
      `Split ${quote(name)} has no examples: none came from ` +
        `${sources[source]!.step.source.description}\n  ${describeStep(last, describeSplit(name))}`,
    );
  }
  if (count < numShards) {
    throw new ShardlineError(
      `Cannot cut split ${quote(name)} into ${formatCount(numShards)} shards: ` +
        `it has only ${plural(count, "example")}. Lower --num_shards`,
    );
  }
}
