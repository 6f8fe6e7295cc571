import { formatStatistic } from "../statistics/format.ts";
import type { Evaluation, SliceMetrics, Threshold, ThresholdResult } from "./evaluation.ts";
import { describeSlice } from "./slices.ts";

function isWithin({ min = -Infinity, max = Infinity }: Threshold, value: number): boolean {
  return value >= min && value <= max;
}

export function checkThreshold(
  threshold: Threshold,
  overall: SliceMetrics,
  slices: readonly SliceMetrics[],
): ThresholdResult {
  const { name, eachSlice = false, minExamples = 1 } = threshold;
  const holds = (value: number | null | undefined): boolean =>
    typeof value === "number" && isWithin(threshold, value);
  const failedSlices = slices.flatMap(({ numExamples, metrics }, i) =>
    eachSlice && numExamples >= minExamples && metrics[name] !== null && !holds(metrics[name])
      ? i
      : []
  );
  const passedOverall = holds(overall.metrics[name]);
  return {
    ...threshold,
    passed: passedOverall && failedSlices.length === 0,
    passedOverall,
    failedSlices,
  };
}

/** As in "at least 0.8". */
export function describeBounds({ min, max }: Threshold): string {
  if (min !== undefined && max !== undefined) return `from ${min} to ${max}`;
  return min === undefined ? `at most ${max}` : `at least ${min}`;
}

/** Formats a metric. It keeps all digits if rounding would move it across one of these bounds. */
export function formatMetric(value: number, thresholds: readonly Threshold[]): string {
  const short = formatStatistic(value);
  const rounded = Number(short.replaceAll(",", ""));
  const misleads = thresholds.some((one) => isWithin(one, value) !== isWithin(one, rounded));
  return misleads ? String(value) : short;
}

/** A sentence for each place where a threshold fails. */
export function describeFailures({ thresholds, overall, slices }: Evaluation): string[] {
  return thresholds.flatMap((threshold) => {
    const { name, passedOverall, failedSlices } = threshold;
    const failed = [...passedOverall ? [] : [overall], ...failedSlices.map((i) => slices[i]!)];
    return failed.map(({ slice, metrics: { [name]: value = null } }) => {
      const shown = value === null ? "undefined" : formatMetric(value, [threshold]);
      const where = describeSlice(slice);
      return `${name} is ${shown}${where && ` where ${where}`}, but must be ${
        describeBounds(threshold)
      }.`;
    });
  });
}
