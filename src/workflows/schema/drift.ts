// How far one feature differs between two splits.

import { quote } from "../../platform/text.ts";
import { formatStatistic } from "../statistics/format.ts";
import type {
  FeatureStatistics,
  NumberSummary,
  SplitStatistics,
} from "../statistics/statistics.ts";

/** The proportion that differs most between the splits. */
export interface Drift {
  /** What is counted, as in `is "cat"`. In the message it follows the feature's name. */
  predicate: string;
  shares: [base: number, other: number];
  /** What the shares are of. */
  unit: "values" | "examples";
}

interface Candidate extends Drift {
  /** How large a difference sampling noise and the sketches' error could explain. */
  noise: number;
}

/**
 * The difference that two samples of one distribution exceed only once in 1,000 times (the
 * Kolmogorov-Smirnov test).
 */
function samplingNoise(first: number, second: number): number {
  return 1.95 * Math.sqrt(1 / first + 1 / second);
}

function* byRank(base: NumberSummary, other: NumberSummary, verb: string): Generator<Candidate> {
  const shareUpTo = ({ quantiles }: NumberSummary, limit: number): number =>
    quantiles.filter((value, i) => i > 0 && value <= limit).length / 100;
  const noise = samplingNoise(base.count, other.count) + base.rankError + other.rankError + 0.01;
  for (const limit of new Set([...base.quantiles, ...other.quantiles])) {
    const predicate = `${verb} at most ${formatStatistic(limit)}`;
    yield {
      predicate,
      shares: [shareUpTo(base, limit), shareUpTo(other, limit)],
      unit: "values",
      noise,
    };
  }
}

function* byValue(base: FeatureStatistics, other: FeatureStatistics): Generator<Candidate> {
  const tables = [base, other].map(({ top, distinct, count }) => {
    const { values, error } = top!;
    const shares = new Map(
      values.filter(({ cut }) => !cut).map((one) => [one.value, one.count / count]),
    );
    const unlisted = values.length < distinct!.count ? values.at(-1)?.count ?? 0 : 0;
    return { shares, noise: (error + unlisted) / count };
  });
  const noise = samplingNoise(base.count, other.count) + tables[0]!.noise + tables[1]!.noise;
  for (const value of new Set(tables.flatMap(({ shares }) => [...shares.keys()]))) {
    const shares = tables.map(({ shares }) => shares.get(value) ?? 0) as Drift["shares"];
    const predicate = `is ${typeof value === "string" ? quote(value) : value}`;
    yield { predicate, shares, unit: "values", noise };
  }
}

const VERBS = {
  numbers: "is",
  lengths: "has a length of",
  listLengths: "has a number of values of",
  heights: "has a height of",
  widths: "has a width of",
} as const;

/** Finds the largest difference in a proportion that exceeds both `most` and the noise. */
export function findDrift(
  name: string,
  splits: [base: SplitStatistics, other: SplitStatistics],
  most: number,
): Drift | undefined {
  const [base, other] = [splits[0].features[name]!, splits[1].features[name]!];
  const candidates: Candidate[] = [{
    predicate: "is missing",
    shares: [base.missing / splits[0].numExamples, other.missing / splits[1].numExamples],
    unit: "examples",
    noise: samplingNoise(splits[0].numExamples, splits[1].numExamples),
  }];
  if (base.top && other.top && !base.numbers) candidates.push(...byValue(base, other));
  const gap = ({ shares }: Candidate): number => Math.abs(shares[0] - shares[1]);
  const largest = (): Candidate | undefined =>
    candidates.filter((one) => gap(one) > Math.max(most, one.noise)).sort((a, b) =>
      gap(b) - gap(a)
    )[0];
  // Prefer drift in the values themselves, which is more informative than drift in their lengths.
  const found = largest();
  if (found) return found;
  for (const [measure, verb] of Object.entries(VERBS) as [keyof typeof VERBS, string][]) {
    if (base[measure] && other[measure]) {
      candidates.push(...byRank(base[measure], other[measure], verb));
    }
  }
  return largest();
}
