// The running totals from which a slice's metrics are computed. They are plain data, so they can
// pass between stages.

import { ShardlineError } from "../../platform/errors.ts";
import { addToMoments, mergeMoments, type Moments, newMoments } from "../sketches/moments.ts";
import {
  addToQuantiles,
  mergeQuantiles,
  newQuantileSketch,
  type QuantileSketch,
} from "../sketches/quantiles.ts";
import type { MetricName } from "./evaluation.ts";
import type { LabeledPrediction } from "./prediction.ts";

/** One class's scores on the examples of other classes, and on its own examples. */
export type Scores = [negatives: QuantileSketch, positives: QuantileSketch];

export interface SliceTotals {
  count: number;
  numUnlabeled: number;
  /** The number of classes, or 0 before the first example. */
  classes: number;
  /** The confusion matrix, keyed by `actual * classes + predicted`. */
  confusion: Map<number, number>;
  logLoss: number;
  /** One entry for each class. With two classes there is only one, for the second class. */
  scores: Scores[];
  labels: Moments;
  absoluteError: number;
  squaredError: number;
}

export function newSliceTotals(): SliceTotals {
  return {
    count: 0,
    numUnlabeled: 0,
    classes: 0,
    confusion: new Map(),
    logLoss: 0,
    scores: [],
    labels: newMoments(),
    absoluteError: 0,
    squaredError: 0,
  };
}

function checkClassCount(totals: SliceTotals, count: number): void {
  if (count === 0 || (totals.classes ||= count) === count) return;
  throw new ShardlineError(
    `some predictions are for ${totals.classes} classes, and others for ${count}`,
  );
}

function scoresOf({ scores }: SliceTotals, index: number): Scores {
  return scores[index] ??= [newQuantileSketch(), newQuantileSketch()];
}

export function addOutcome(
  totals: SliceTotals,
  { classes, numbers }: LabeledPrediction,
  metrics: ReadonlySet<MetricName>,
): void {
  totals.count++;
  if (numbers) {
    const error = numbers.predicted - numbers.actual;
    totals.absoluteError += Math.abs(error);
    totals.squaredError += error * error;
    addToMoments(totals.labels, numbers.actual);
  }
  if (!classes) return;
  const { count, actual, predicted, scores } = classes;
  checkClassCount(totals, count);
  const cell = actual * count + predicted;
  totals.confusion.set(cell, (totals.confusion.get(cell) ?? 0) + 1);
  if (!scores) return;
  if (metrics.has("logLoss")) {
    const probability = scores.length > 1
      ? scores[actual]!
      : actual === 1
      ? scores[0]!
      : 1 - scores[0]!;
    // Clip as scikit-learn does, so that one confident mistake does not make the loss infinite.
    totals.logLoss -= Math.log(Math.min(Math.max(probability, Number.EPSILON), 1 - Number.EPSILON));
  }
  if (!metrics.has("auc")) return;
  if (count === 2) {
    return addToQuantiles(scoresOf(totals, 0)[actual]!, scores[scores.length - 1]! + 0);
  }
  for (let id = 0; id < count; id++) {
    addToQuantiles(scoresOf(totals, id)[Number(id === actual)]!, scores[id]! + 0);
  }
}

export function mergeSliceTotals(into: SliceTotals, other: SliceTotals): SliceTotals {
  checkClassCount(into, other.classes);
  for (
    const sum of ["count", "numUnlabeled", "logLoss", "absoluteError", "squaredError"] as const
  ) {
    into[sum] += other[sum];
  }
  mergeMoments(into.labels, other.labels);
  for (const [cell, count] of other.confusion) {
    into.confusion.set(cell, (into.confusion.get(cell) ?? 0) + count);
  }
  for (const [index, sketches] of other.scores.entries()) {
    for (const [side, sketch] of sketches.entries()) {
      mergeQuantiles(scoresOf(into, index)[side]!, sketch);
    }
  }
  return into;
}
