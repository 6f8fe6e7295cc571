// Formats metrics, and the values of users' fields, for the report.

import { html } from "hono/html";
import { aside, type Content, type Html, shorten } from "../../../platform/html/markup.ts";
import { formatStatistic } from "../../statistics/format.ts";
import type { Evaluation, ScalarMetric, SliceMetrics, SliceValue } from "../evaluation.ts";
import { formatMetric } from "../thresholds.ts";

interface MetricStyle {
  title: string;
  /** For the head of a column. */
  short?: string;
  /** Lower is better, and there is no upper bound. For the other metrics, 1 is the best value. */
  isError?: true;
}

export const METRICS: Record<ScalarMetric, MetricStyle> = {
  accuracy: { title: "Accuracy" },
  precision: { title: "Precision" },
  recall: { title: "Recall" },
  f1: { title: "F1" },
  auc: { title: "AUC" },
  logLoss: { title: "Log loss", isError: true },
  meanAbsoluteError: { title: "Mean absolute error", short: "MAE", isError: true },
  meanSquaredError: { title: "Mean squared error", short: "MSE", isError: true },
  rootMeanSquaredError: { title: "Root mean squared error", short: "RMSE", isError: true },
  r2: { title: "R²" },
};

export function metricsIn({ overall }: Evaluation): ScalarMetric[] {
  return Object.keys(overall.metrics) as ScalarMetric[];
}

export function metricValue(
  { thresholds }: Evaluation,
  { metrics, aucError }: SliceMetrics,
  name: ScalarMetric,
): Html {
  const value = metrics[name] ?? null;
  if (value === null) return html`<span class="value muted">undefined</span>`;
  const shown = formatMetric(value, thresholds.filter((one) => one.name === name));
  const error = name === "auc" && !!aucError && [" ", aside(`± ${formatStatistic(aucError)}`)];
  return html`<span class="value">${shown}</span>${error}`;
}

/** Shows a symbol and a word, so that the result does not depend on colour. */
export function result(passed: boolean): Html {
  return passed
    ? html`<b class="result passes">passes</b>`
    : html`<b class="result fails">fails</b>`;
}

/** Renders users' text in isolation, so that right-to-left text cannot reorder its surroundings. */
export function userText(value: SliceValue, most = 60): Content {
  if (value === null || value === "") {
    return html`<i class="muted">${value === null ? "null" : "empty"}</i>`;
  }
  const text = String(value);
  const title = text.length > most && html`
    title="${shorten(text, 300)}"
  `;
  return html`<bdi${title}>${shorten(text, most)}</bdi>`;
}

export function joined(parts: readonly Content[], separator: string): Content {
  return parts.map((part, i) => [
    i > 0 && html`
      <span class="muted">${separator}</span>
    `,
    part,
  ]);
}
