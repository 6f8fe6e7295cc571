// Computes the metrics of one slice from its totals. The definitions are scikit-learn's.

import { rankBelow, type Ranks, ranksOf } from "../sketches/quantiles.ts";
import type { MetricName, ScalarMetric, SliceMetrics } from "./evaluation.ts";
import type { Scores, SliceTotals } from "./slice_totals.ts";

const ROC_STEPS = 200;

function mean(numbers: readonly number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
}

/** How often a class was the true one, the predicted one, and both. */
type ClassCounts = Record<"actual" | "predicted" | "right", number>;

/** Returns the counts of each class that occurs. */
function countsByClass({ confusion, classes }: SliceTotals): Map<number, ClassCounts> {
  const all = new Map<number, ClassCounts>();
  const of = (id: number): ClassCounts =>
    all.get(id) ?? all.set(id, { actual: 0, predicted: 0, right: 0 }).get(id)!;
  for (const [cell, count] of [...confusion].sort(([a], [b]) => a - b)) {
    const [actual, predicted] = [Math.floor(cell / classes), cell % classes];
    of(actual).actual += count;
    of(predicted).predicted += count;
    if (actual === predicted) of(actual).right += count;
  }
  return all;
}

/**
 * The AUC: the probability that a positive scores higher than a negative, with ties counting half.
 */
function areaOf([negatives, positives]: [Ranks, Ranks]): number {
  let [sum, next] = [0, 0];
  for (const [i, score] of positives.values.entries()) {
    while (negatives.values[next]! < score) next++;
    const below = negatives.upTo[next - 1] ?? 0;
    const upTo = negatives.values[next] === score ? negatives.upTo[next]! : below;
    sum += (positives.upTo[i]! - (positives.upTo[i - 1] ?? 0)) * (below + upTo) / 2;
  }
  return sum / positives.count / negatives.count;
}

/** Points that are about evenly spaced along the curve, from (0, 0) to (1, 1). */
function curveOf([negatives, positives]: [Ranks, Ranks]): SliceMetrics["roc"] {
  const points: [number, number][] = [[0, 0]];
  let reached = 0;
  for (const score of [...negatives.values, ...positives.values].sort((a, b) => b - a)) {
    const rate = (ranks: Ranks): number => 1 - rankBelow(ranks, score) / ranks.count;
    const point: [number, number] = [rate(negatives), rate(positives)];
    const step = Math.floor((point[0] + point[1]) / 2 * ROC_STEPS);
    if (step > reached) points.push(point);
    reached = step;
  }
  return points;
}

export function metricsOf(
  totals: SliceTotals,
  wanted: ReadonlySet<MetricName>,
  withCurve: boolean,
): Omit<SliceMetrics, "slice"> {
  const { count, classes, labels, squaredError } = totals;
  const byClass = countsByClass(totals);
  /** With two classes, the rate of the second. Otherwise the mean over the classes that occur. */
  const averaged = (rate: (counts: ClassCounts) => number): number =>
    classes === 2
      ? rate(byClass.get(1) ?? { actual: 0, predicted: 0, right: 0 })
      : mean([...byClass.values()].map((counts) => rate(counts) || 0));
  const ranked = totals.scores.map((scores: Scores) => scores.map(ranksOf) as [Ranks, Ranks])
    .filter((sides) => sides.every(({ count }) => count > 0));
  const formulas: Record<ScalarMetric, () => number> = {
    accuracy: () => [...byClass.values()].reduce((sum, { right }) => sum + right, 0) / count,
    precision: () => averaged(({ right, predicted }) => right / predicted),
    recall: () => averaged(({ right, actual }) => right / actual),
    f1: () => averaged(({ right, actual, predicted }) => 2 * right / (actual + predicted)),
    auc: () => mean(ranked.map(areaOf)),
    logLoss: () => totals.logLoss / count,
    meanAbsoluteError: () => totals.absoluteError / count,
    meanSquaredError: () => squaredError / count,
    rootMeanSquaredError: () => Math.sqrt(squaredError / count),
    r2: () => 1 - squaredError / labels.spread,
  };
  const metrics: SliceMetrics["metrics"] = {};
  const found: Omit<SliceMetrics, "slice"> = { numExamples: count, metrics };
  for (const name of wanted) {
    if (name === "confusionMatrix") continue;
    const value = formulas[name]();
    metrics[name] = Number.isFinite(value) ? value : null;
  }
  if (ranked.length > 0) {
    found.aucError = mean(ranked.map(([a, b]) => a.error / a.count + b.error / b.count));
    if (withCurve && classes === 2) found.roc = curveOf(ranked[0]!);
  }
  if (wanted.has("confusionMatrix")) {
    const ids = Array.from({ length: classes }, (_, id) => id);
    found.confusionMatrix = ids.map((row) =>
      ids.map((id) => totals.confusion.get(row * classes + id) ?? 0)
    );
  }
  return found;
}
