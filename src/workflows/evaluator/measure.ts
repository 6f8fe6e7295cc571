// Evaluation as a dataflow: each task runs the extractors and tallies its slices, and the tallies of
// one slice then meet.

import type { Collection } from "../../engine/graph/collection.ts";
import type { Example } from "../../features/decoder.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount } from "../../platform/text.ts";
import type { MetricName, SliceMetrics } from "./evaluation.ts";
import { batchSizeOf, extractionOf, type Extractor } from "./extractor.ts";
import { metricsOf } from "./metrics.ts";
import { type Comparison, outcomeReader } from "./prediction.ts";
import { addOutcome, mergeSliceTallies, newSliceTally, type SliceTally } from "./slice_tally.ts";
import { compareSlices, OVERALL, type SliceKey, slicesOf } from "./slices.ts";

const MOST_SLICES = 10_000;
const MOST_MATRIX_CLASSES = 200;

export interface Measuring {
  comparison: Comparison;
  metrics: ReadonlySet<MetricName>;
  extractors: readonly Extractor[];
  slicings: readonly (readonly string[])[];
  labelNames: ReadonlyMap<string, readonly string[]>;
}

export interface Measured extends Omit<SliceMetrics, "slice"> {
  key: SliceKey;
  classes: number;
  numUnlabeled: number;
}

/** `count` takes in the slice of all examples. */
export function checkSliceCount(count: number): void {
  if (count <= MOST_SLICES + 1) return;
  throw new ShardlineError(
    `There are over ${
      formatCount(MOST_SLICES)
    } slices. Slice by fields with fewer values, which an extractor can derive`,
  );
}

/** The slices in order, all examples first, and one more than may be if there are too many. */
export function measure(
  examples: Collection<[number, Example]>,
  { comparison, metrics, extractors, slicings, labelNames }: Measuring,
): Collection<Measured> {
  const extractions = extractors.map((extractor, i) => extractionOf(extractor, i + 1));
  const outcomeOf = outcomeReader(comparison);

  // An example is never skipped here, since a metric of the rest would pass for that of all.
  async function* tallyTask(
    keyed: AsyncIterable<[number, Example][]>,
  ): AsyncGenerator<[string, SliceTally]> {
    let index: number | undefined;
    async function* plain(): AsyncGenerator<Example[]> {
      for await (const batch of keyed) {
        index ??= batch[0]![0];
        yield batch.map(([, example]) => example);
      }
    }
    const tallies = new Map<string, SliceTally>();
    function tallyOf(key: SliceKey): SliceTally {
      const text = JSON.stringify(key);
      if (!tallies.has(text)) checkSliceCount(tallies.set(text, newSliceTally()).size);
      return tallies.get(text)!;
    }
    const overall = tallyOf(OVERALL);
    function add(example: Example): void {
      const outcome = outcomeOf(example);
      if (!outcome) return void overall.numUnlabeled++;
      if (metrics.has("confusionMatrix") && outcome.classes!.count > MOST_MATRIX_CLASSES) {
        throw new ShardlineError(`confusionMatrix takes at most ${MOST_MATRIX_CLASSES} classes`);
      }
      addOutcome(overall, outcome, metrics);
      for (const key of slicesOf(example, slicings, labelNames)) {
        addOutcome(tallyOf(key), outcome, metrics);
      }
    }
    for await (const batch of extractions.reduce((batches, extract) => extract(batches), plain())) {
      for (const example of batch) {
        try {
          add(example);
        } catch (error) {
          if (!(error instanceof ShardlineError)) throw error;
          throw new ShardlineError(
            `cannot evaluate example ${formatCount(index!)} of the split: ${error.message}`,
          );
        }
        index!++;
      }
    }
    yield* tallies;
  }

  return examples.batch(batchSizeOf(extractors[0])).transform(tallyTask).named("evaluate")
    .combinePerKey({
      create: newSliceTally,
      add: mergeSliceTallies,
      merge: mergeSliceTallies,
      extract: (tally) => tally,
    })
    .map(([text, tally]): Measured => {
      const key: SliceKey = JSON.parse(text);
      const { classes, numUnlabeled } = tally;
      return { key, classes, numUnlabeled, ...metricsOf(tally, metrics, key[0] < 0) };
    }).named("metrics")
    .top(MOST_SLICES + 2, (a, b) => compareSlices(b.key, a.key));
}
