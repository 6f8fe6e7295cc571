import type { Dataset } from "../../dataset/read/dataset.ts";
import { leavesOf } from "../../features/spec.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatTable, plural, quote, quoteAll } from "../../platform/text.ts";
import { formatStatistic } from "../statistics/format.ts";
import { type ComponentFactory, defineOwn } from "../workflow/component.ts";
import type { ComponentContext } from "../workflow/context.ts";
import { ExamplesArtifact } from "../workflow/examples.ts";
import { listFindings } from "../workflow/findings.ts";
import {
  CLASS_METRICS,
  type Evaluation,
  EVALUATION_FILE,
  EvaluationArtifact,
  type MetricName,
  REGRESSION_METRICS,
  REPORT_FILE,
  type SliceMetrics,
} from "./evaluation.ts";
import { checkSliceCount, measure, type Measured } from "./measure.ts";
import { checkEvaluatorParams, type EvaluatorParams } from "./params.ts";
import type { Comparison } from "./prediction.ts";
import { labelNamesIn } from "./slices.ts";
import { checkThreshold, describeFailures } from "./thresholds.ts";

const HELD_OUT = ["eval", "validation", "valid", "val", "dev", "test"];

function heldOutSplit({ splits }: Dataset): string {
  const names = splits.map(({ name }) => name);
  const found = names.length === 1 ? names[0] : HELD_OUT.find((name) => names.includes(name));
  if (found) return found;
  throw new ShardlineError(`Cannot tell which of ${quoteAll(names)} to evaluate. Set split`);
}

function comparisonOf(
  params: EvaluatorParams,
  dataset: Dataset,
  metrics: ReadonlySet<MetricName>,
): Comparison {
  const target = dataset.supervisedKeys?.[1];
  const {
    label = typeof target === "string" ? target : "label",
    prediction = "prediction",
    cutoff = 0.5,
  } = params;
  const spec = leavesOf({ kind: "dict", fields: dataset.features }).find(([path]) =>
    path.join("/") === label
  )?.[1];
  const declared = spec?.kind === "classLabel" && spec.numClasses > 1
    ? spec.names ?? spec.numClasses
    : undefined;
  const isFlag = spec?.kind === "tensor" && spec.dtype === "bool";
  const wants = (names: readonly MetricName[]): boolean => names.some((name) => metrics.has(name));
  return {
    label,
    prediction,
    classes: params.classes ?? declared ?? (isFlag ? ["false", "true"] : undefined),
    cutoff,
    needs: {
      classes: wants(CLASS_METRICS),
      scores: wants(["auc", "logLoss"]),
      probabilities: wants(["logLoss"]),
      numbers: wants(REGRESSION_METRICS),
    },
  };
}

async function evaluate(
  params: EvaluatorParams,
  collect: ComponentContext["collect"],
): Promise<Evaluation> {
  const { examples, extractors = [], columns, images, resize } = params;
  const dataset = await examples.open();
  const { split = heldOutSplit(dataset) } = params;
  const metrics = new Set(
    params.metrics.map((metric) => typeof metric === "string" ? metric : metric.name),
  );
  const slicings = (params.slices ?? []).map((fields) => [fields].flat());
  const comparison = comparisonOf(params, dataset, metrics);
  const measured = await collect(measure(
    examples.read(split, { columns, images, resize, keyed: true }),
    { comparison, metrics, extractors, slicings, labelNames: labelNamesIn(dataset.features) },
  ));
  checkSliceCount(measured.length);
  if (!measured[0]?.numExamples) {
    throw new ShardlineError(
      `No example of ${quote(split)} has a value for ${quote(comparison.label)}`,
    );
  }
  const named = (
    { key: [slicing, ...values], classes: _, numUnlabeled: __, ...rest }: Measured,
  ): SliceMetrics => ({
    slice: Object.fromEntries(values.map((value, i) => [slicings[slicing]![i], value])),
    ...rest,
  });
  const [overall, slices] = [named(measured[0]), measured.slice(1).map(named)];
  const thresholds = params.metrics.filter((metric) => typeof metric === "object")
    .map((threshold) => checkThreshold(threshold, overall, slices));
  const { classes: count, numUnlabeled } = measured[0];
  const classes = typeof comparison.classes === "object"
    ? [...comparison.classes]
    : Array.from({ length: count }, (_, id) => String(id));
  return {
    formatVersion: 1,
    examples: examples.name,
    split,
    label: comparison.label,
    prediction: comparison.prediction,
    ...count > 0 && { classes },
    ...count === 2 && { cutoff: comparison.cutoff },
    numUnlabeled,
    passed: thresholds.every(({ passed }) => passed),
    thresholds,
    overall,
    slices,
  };
}

/**
 * Compares predictions with labels, overall and by slice, and writes that as JSON and as a page.
 */
export const evaluator: ComponentFactory<EvaluatorParams, EvaluationArtifact, Evaluation> =
  defineOwn({
    name: "evaluator",
    inputs: { examples: ExamplesArtifact },
    output: EvaluationArtifact,
    check: checkEvaluatorParams,
    async run(params: EvaluatorParams, context) {
      const evaluation = await evaluate(params, context.collect);
      await context.writeJson(EVALUATION_FILE, evaluation);
      const { formatReport } = await import("./report/report.ts");
      await context.writeFile(REPORT_FILE, formatReport(evaluation));
      const { overall, split, numUnlabeled, passed } = evaluation;
      context.say([
        `Metrics of ${plural(overall.numExamples, "example")} of ${quote(split)}`,
        ...formatTable(
          Object.entries(overall.metrics).map(([name, value]) => [name, formatStatistic(value)]),
        ),
        `Open ${REPORT_FILE} in this component's folder for the whole evaluation`,
      ].join("\n"));
      if (numUnlabeled > 0) {
        context.warn(
          `The metrics leave out ${plural(numUnlabeled, "example")} of ${
            quote(split)
          } without a label.`,
        );
      }
      if (!passed) {
        const findings = listFindings("Not all thresholds pass", describeFailures(evaluation));
        context[params.failRun ?? true ? "failRun" : "warn"](findings);
      }
      return evaluation;
    },
  });
