import { formatStatistic } from "../statistics/format.ts";
import type { Evaluation, SliceMetrics, Threshold, ThresholdResult } from "./evaluation.ts";
import { describeSlice } from "./slices.ts";

export function judge(
  threshold: Threshold,
  overall: SliceMetrics,
  slices: readonly SliceMetrics[],
): ThresholdResult {
  const { name, min = -Infinity, max = Infinity, eachSlice = false, minExamples = 1 } = threshold;
  const holds = (value: number | null | undefined): boolean =>
    typeof value === "number" && value >= min && value <= max;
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

/** A sentence for each place where a threshold fails. */
export function describeFailures({ thresholds, overall, slices }: Evaluation): string[] {
  return thresholds.flatMap((threshold) => {
    const { name, passedOverall, failedSlices, min, max } = threshold;
    return [...passedOverall ? [] : [overall], ...failedSlices.map((i) => slices[i]!)].map(
      ({ slice, metrics }) => {
        const value = metrics[name] ?? null;
        const short = value === null ? "undefined" : formatStatistic(value);
        // Rounding must not make it look as if it passed.
        const shown = Number(short) === min || Number(short) === max ? value : short;
        const where = describeSlice(slice);
        return `${name} is ${shown}${where && ` where ${where}`}, but must be ${
          describeBounds(threshold)
        }.`;
      },
    );
  });
}
