// Evaluation as a dataflow: each task runs the extractors and accumulates totals for each slice,
// and the totals of all tasks are then merged by slice.

import type { Collection } from "../../engine/graph/collection.ts";
import type { Example } from "../../features/decoder.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount } from "../../platform/text.ts";
import type { MetricName, SliceMetrics } from "./evaluation.ts";
import { batchSizeOf, extractionOf, type Extractor } from "./extractor.ts";
import { metricsOf } from "./metrics.ts";
import { type Comparison, outcomeReader } from "./prediction.ts";
import { addOutcome, mergeSliceTotals, newSliceTotals, type SliceTotals } from "./slice_totals.ts";
import { compareSlices, OVERALL, type SliceKey, slicesOf } from "./slices.ts";

const MAX_SLICES = 10_000;
const MAX_MATRIX_CLASSES = 200;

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

/** `count` includes the slice of all examples. */
export function checkSliceCount(count: number): void {
  if (count <= MAX_SLICES + 1) return;
  throw new ShardlineError(
    `There are over ${
      formatCount(MAX_SLICES)
    } slices. Slice by fields with fewer values, which an extractor can derive`,
  );
}

/**
 * Computes the metrics of each slice, in order, with all examples first. If there are too many
 * slices, it returns one more than the limit, so that the caller can report that.
 */
export function measure(
  examples: Collection<[number, Example]>,
  { comparison, metrics, extractors, slicings, labelNames }: Measuring,
): Collection<Measured> {
  const extractions = extractors.map((extractor, i) => extractionOf(extractor, i + 1));
  const outcomeOf = outcomeReader(comparison);

  // Never skip a failing example here: a metric of the rest would be mistaken for that of all.
  async function* accumulateTask(
    keyed: AsyncIterable<[number, Example][]>,
  ): AsyncGenerator<[string, SliceTotals]> {
    let index: number | undefined;
    async function* plain(): AsyncGenerator<Example[]> {
      for await (const batch of keyed) {
        index ??= batch[0]![0];
        yield batch.map(([, example]) => example);
      }
    }
    const bySlice = new Map<string, SliceTotals>();
    function totalsOf(key: SliceKey): SliceTotals {
      const text = JSON.stringify(key);
      if (!bySlice.has(text)) checkSliceCount(bySlice.set(text, newSliceTotals()).size);
      return bySlice.get(text)!;
    }
    const overall = totalsOf(OVERALL);
    function add(example: Example): void {
      const outcome = outcomeOf(example);
      if (!outcome) return void overall.numUnlabeled++;
      if (metrics.has("confusionMatrix") && outcome.classes!.count > MAX_MATRIX_CLASSES) {
        throw new ShardlineError(`confusionMatrix takes at most ${MAX_MATRIX_CLASSES} classes`);
      }
      addOutcome(overall, outcome, metrics);
      for (const key of slicesOf(example, slicings, labelNames)) {
        addOutcome(totalsOf(key), outcome, metrics);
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
    yield* bySlice;
  }

  return examples.batch(batchSizeOf(extractors[0])).transform(accumulateTask).named("evaluate")
    .combinePerKey({
      create: newSliceTotals,
      add: mergeSliceTotals,
      merge: mergeSliceTotals,
      extract: (totals) => totals,
    })
    .map(([text, totals]): Measured => {
      const key: SliceKey = JSON.parse(text);
      const { classes, numUnlabeled } = totals;
      return { key, classes, numUnlabeled, ...metricsOf(totals, metrics, key[0] < 0) };
    }).named("metrics")
    .top(MAX_SLICES + 2, (a, b) => compareSlices(b.key, a.key));
}
