import { checkViewOptions, VIEW_OPTIONS, type ViewOptions } from "../../features/view.ts";
import { UsageError } from "../../platform/errors.ts";
import { checkChoice, checkCount, checkOptionNames } from "../../platform/options.ts";
import type { Given } from "../workflow/component.ts";
import type { ExamplesArtifact } from "../workflow/examples.ts";
import { areNames, checkName, checkSwitch, expectOf, isName } from "../workflow/expect.ts";
import {
  CLASS_METRICS,
  type MetricName,
  REGRESSION_METRICS,
  type Threshold,
} from "./evaluation.ts";
import { checkExtractor, type Extractor } from "./extractor.ts";

/** Parameters of `evaluator`. `columns`, `images` and `resize` are as for a reader. */
export interface EvaluatorParams extends ViewOptions {
  examples: ExamplesArtifact;
  /**
   * By default the first of "eval", "validation", "valid", "val", "dev" and "test", or the only
   * one.
   */
  split?: string;
  /** They run in order, and each sees what the earlier ones added. */
  extractors?: readonly Extractor[];
  /** The metrics to compute. A metric that is given as a threshold is also checked against it. */
  metrics: readonly (MetricName | Threshold)[];
  /** Each is a field, or several whose values are crossed. */
  slices?: readonly (string | readonly string[])[];
  /** The field with the true value. By default the dataset's supervised target, or else "label". */
  label?: string;
  /** The field that holds the model's answer. By default "prediction". */
  prediction?: string;
  /**
   * The class names, or the number of classes. By default the classes of the label's feature, or
   * else one class for each score in a prediction.
   */
  classes?: readonly string[] | number;
  /** With two classes, a score above this predicts the second. By default 0.5. */
  cutoff?: number;
  /** Whether a threshold that fails stops the workflow. By default it does. */
  failRun?: boolean;
}

const METRICS: readonly string[] = [...CLASS_METRICS, ...REGRESSION_METRICS];

function checkMetric(metric: MetricName | Threshold): void {
  if (typeof metric === "string") return checkChoice("A metric", metric, METRICS);
  checkOptionNames("A threshold", metric, ["name", "min", "max", "eachSlice", "minExamples"]);
  const { name, min, max, eachSlice, minExamples } = metric;
  checkChoice(
    "A threshold's name",
    name ?? null,
    METRICS.filter((one) => one !== "confusionMatrix"),
  );
  const owner = `the threshold on ${name}`;
  expectOf(owner, "min", min, "a number", Number.isFinite);
  expectOf(
    owner,
    "max",
    max,
    "a number that is not below min",
    (most) => Number.isFinite(most) && most >= (min ?? most),
  );
  checkSwitch(owner, "eachSlice", eachSlice);
  checkCount("minExamples", minExamples);
  if ((min ?? max) === undefined) {
    throw new UsageError(`The threshold on ${name} needs a min, a max or both`);
  }
}

export function checkEvaluatorParams(params: Given<EvaluatorParams>): void {
  checkOptionNames("evaluator", params, [
    "examples",
    "split",
    "extractors",
    "metrics",
    "slices",
    "label",
    "prediction",
    "classes",
    "cutoff",
    "failRun",
    ...VIEW_OPTIONS,
  ]);
  const { extractors = [], metrics, slices, classes, cutoff } = params;
  for (const name of ["split", "label", "prediction"] as const) {
    checkName("evaluator", name, params[name]);
  }
  checkSwitch("evaluator", "failRun", params.failRun);
  checkViewOptions(params);
  expectOf("evaluator", "extractors", extractors, "a list", Array.isArray);
  extractors.forEach(checkExtractor);
  expectOf(
    "evaluator",
    "metrics",
    metrics ?? null,
    'a list such as ["accuracy"]',
    (all) => Array.isArray(all) && all.length > 0,
  );
  metrics.forEach(checkMetric);
  expectOf(
    "evaluator",
    "slices",
    slices,
    'a list such as ["country", ["country", "age"]]',
    (all) => Array.isArray(all) && all.every((fields) => isName(fields) || areNames(fields)),
  );
  expectOf(
    "evaluator",
    "classes",
    classes,
    "two or more different names, or their number",
    (given) => areNames(given) ? given.length > 1 : Number.isInteger(given) && given as number > 1,
  );
  expectOf("evaluator", "cutoff", cutoff, "a number", Number.isFinite);
}
