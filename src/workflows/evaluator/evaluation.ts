// What `evaluation.json` holds.

import { Artifact, readVersioned } from "../workflow/artifact.ts";

export const EVALUATION_FILE = "evaluation.json";
export const REPORT_FILE = "report.html";

export const CLASS_METRICS = [
  "accuracy",
  "precision",
  "recall",
  "f1",
  "auc",
  "logLoss",
  "confusionMatrix",
] as const;
export const REGRESSION_METRICS = [
  "meanAbsoluteError",
  "meanSquaredError",
  "rootMeanSquaredError",
  "r2",
] as const;

/** A metric of classes or of regression, as scikit-learn defines it. */
export type MetricName = typeof CLASS_METRICS[number] | typeof REGRESSION_METRICS[number];

/** The metrics that are one number. */
export type ScalarMetric = Exclude<MetricName, "confusionMatrix">;

/** A metric with the bounds within which it passes. */
export interface Threshold {
  name: ScalarMetric;
  /** A value at either bound passes. At least one must be given. */
  min?: number;
  max?: number;
  /** Whether each slice must pass too. A slice in which the metric is undefined passes. */
  eachSlice?: boolean;
  /** Slices with fewer examples are not checked. By default 1. */
  minExamples?: number;
}

export type SliceValue = string | number | boolean | null;

/** The metrics of all examples, or of a slice: the examples with the same values in some fields. */
export interface SliceMetrics {
  /** The fields that define the slice, each with its value. */
  slice: Record<string, SliceValue>;
  numExamples: number;
  /** In the order requested. `null` means undefined, such as the AUC when only one class occurs. */
  metrics: Partial<Record<ScalarMetric, number | null>>;
  /** An upper bound on the AUC's error. 0 means exact. */
  aucError?: number;
  /** A row for each true class, and a column for each predicted one. */
  confusionMatrix?: number[][];
  /** For all examples and two classes: up to 201 points of the ROC curve. */
  roc?: [falsePositiveRate: number, truePositiveRate: number][];
}

/** A threshold, with how the model did against it. */
export interface ThresholdResult extends Threshold {
  /** Whether it passes overall, and in each slice that is checked. */
  passed: boolean;
  /** Whether it passes on all examples together. */
  passedOverall: boolean;
  /** The indices in `slices` of the slices that fail. */
  failedSlices: number[];
}

/** How a model did on a split. */
export interface Evaluation {
  formatVersion: 1;
  /** The component whose examples were used, and their split. */
  examples: string;
  split: string;
  /** The fields that were compared. */
  label: string;
  prediction: string;
  /** The name of each class, if a metric needs classes. */
  classes?: string[];
  /** With two classes, a score above this predicts the second. */
  cutoff?: number;
  /** The number of examples that were left out because their label is null or the class -1. */
  numUnlabeled: number;
  /** Whether all thresholds pass. */
  passed: boolean;
  thresholds: ThresholdResult[];
  /** The metrics of all examples together. */
  overall: SliceMetrics;
  /** Ordered as in the `slices` parameter, and then by their values. */
  slices: SliceMetrics[];
}

/** What `evaluator` makes. */
export class EvaluationArtifact extends Artifact {
  /** Reads `evaluation.json`. */
  evaluation(): Promise<Evaluation> {
    return readVersioned(this.folder.join(EVALUATION_FILE));
  }
}
