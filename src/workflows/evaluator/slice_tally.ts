// What the metrics of one slice need, in a form that crosses stages.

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

/** The scores that one class got in the examples of other classes, and in its own. */
export type Scores = [negatives: QuantileSketch, positives: QuantileSketch];

export interface SliceTally {
  count: number;
  numUnlabeled: number;
  /** 0 before the first example. */
  classes: number;
  /** By the true class times `classes`, plus the predicted one. */
  confusion: Map<number, number>;
  logLoss: number;
  /** By class, and of two classes for the second alone. */
  scores: Scores[];
  labels: Moments;
  absoluteError: number;
  squaredError: number;
}

export function newSliceTally(): SliceTally {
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

function agreeOnClasses(tally: SliceTally, count: number): void {
  if (count === 0 || (tally.classes ||= count) === count) return;
  throw new ShardlineError(
    `some predictions are for ${tally.classes} classes, and others for ${count}`,
  );
}

function scoresOf({ scores }: SliceTally, index: number): Scores {
  return scores[index] ??= [newQuantileSketch(), newQuantileSketch()];
}

export function addOutcome(
  tally: SliceTally,
  { classes, numbers }: LabeledPrediction,
  metrics: ReadonlySet<MetricName>,
): void {
  tally.count++;
  if (numbers) {
    const error = numbers.predicted - numbers.actual;
    tally.absoluteError += Math.abs(error);
    tally.squaredError += error * error;
    addToMoments(tally.labels, numbers.actual);
  }
  if (!classes) return;
  const { count, actual, predicted, scores } = classes;
  agreeOnClasses(tally, count);
  const cell = actual * count + predicted;
  tally.confusion.set(cell, (tally.confusion.get(cell) ?? 0) + 1);
  if (!scores) return;
  if (metrics.has("logLoss")) {
    const probability = scores.length > 1
      ? scores[actual]!
      : actual === 1
      ? scores[0]!
      : 1 - scores[0]!;
    // As scikit-learn does, so that one certain mistake does not make the loss infinite.
    tally.logLoss -= Math.log(Math.min(Math.max(probability, Number.EPSILON), 1 - Number.EPSILON));
  }
  if (!metrics.has("auc")) return;
  if (count === 2) {
    return addToQuantiles(scoresOf(tally, 0)[actual]!, scores[scores.length - 1]! + 0);
  }
  for (let id = 0; id < count; id++) {
    addToQuantiles(scoresOf(tally, id)[Number(id === actual)]!, scores[id]! + 0);
  }
}

export function mergeSliceTallies(into: SliceTally, other: SliceTally): SliceTally {
  agreeOnClasses(into, other.classes);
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
