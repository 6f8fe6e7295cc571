// Computes statistics as a dataflow. Each task accumulates its piece of a split, and the
// accumulators are then merged by feature. So no task holds more than one feature of the whole
// dataset.

import { layoutOf, leavesIn } from "../../dataset/read/columns/layout.ts";
import type { Dataset } from "../../dataset/read/dataset.ts";
import { readColumns } from "../../dataset/read/read_columns.ts";
import type { Collection } from "../../engine/graph/collection.ts";
import type { Combiner } from "../../engine/graph/combiner.ts";
import { flatten } from "../../engine/graph/joins.ts";
import { decodableFeatures } from "../../features/spec.ts";
import { viewOf } from "../../features/view.ts";
import { ShardlineError } from "../../platform/errors.ts";
import {
  type FeatureAccumulator,
  mergeFeatureAccumulators,
  newFeatureAccumulator,
} from "./accumulators.ts";
import { ColumnAggregator } from "./column_aggregator.ts";
import type { FeatureStatistics, Statistics } from "./statistics.ts";
import { summarise } from "./summarise.ts";

/** One feature's accumulators, by split index. */
type BySplit = Map<number, FeatureAccumulator>;

function mergeBySplit(into: BySplit, other: BySplit): BySplit {
  for (const [split, accumulator] of other) {
    if (into.has(split)) mergeFeatureAccumulators(into.get(split)!, accumulator);
    else into.set(split, accumulator);
  }
  return into;
}

const bySplit: Combiner<BySplit, BySplit, BySplit> = {
  create: () => new Map(),
  add: mergeBySplit,
  merge: mergeBySplit,
  extract: (accumulators) => accumulators,
};

/** `collect` runs the dataflow. `splits` may be slices, and are by default all of the dataset's. */
export async function computeStatistics(
  dataset: Dataset,
  collect: <T>(collection: Collection<T>) => Promise<T[]>,
  splits: readonly string[] = dataset.splits.map(({ name }) => name),
): Promise<Statistics> {
  const { directory, features: fields } = dataset;
  const images = "encoded";
  const leaves = leavesIn(
    layoutOf(viewOf(decodableFeatures({ kind: "dict", fields }), { images })),
  );
  if (leaves.length === 0 || splits.length === 0) {
    throw new ShardlineError(
      `${dataset.name} has no ${splits.length === 0 ? "split" : "feature that can be decoded"}`,
    );
  }
  const sizes = splits.map((split) =>
    dataset.read({ split, columns: [leaves[0]!.path] }).numExamples
  );
  const columns = leaves.map(({ path }) => path);
  const accumulators = splits.map((split, number) =>
    readColumns(directory, { split, columns, images }).transform(async function* (batches) {
      const aggregators = leaves.map((leaf) => new ColumnAggregator(leaf));
      for await (const rows of batches) {
        for (const [i, aggregator] of aggregators.entries()) {
          aggregator.add(rows.columns[i]!, rows.count);
        }
      }
      for (const [i, { accumulator }] of aggregators.entries()) {
        yield [i, new Map([[number, accumulator]])] as const;
      }
    }).named("tally")
  );
  const conclude = (leaf: number, found: BySplit): FeatureStatistics[] =>
    summarise(leaves[leaf]!, splits.map((_, split) => found.get(split) ?? newFeatureAccumulator()));
  const results = new Map(
    await collect(
      flatten(accumulators).combinePerKey(bySplit).map((
        [leaf, found],
      ) => [leaf, conclude(leaf, found)])
        .named("summarise"),
    ),
  );
  const all = leaves.map((_, leaf) => results.get(leaf) ?? conclude(leaf, new Map()));
  return {
    formatVersion: 1,
    splits: Object.fromEntries(splits.map((split, i) => [split, {
      numExamples: sizes[i]!,
      features: Object.fromEntries(columns.map((name, leaf) => [name, all[leaf]![i]!])),
    }])),
  };
}
