// How far one feature differs between two splits.

import { quote } from "../../platform/text.ts";
import { formatStatistic } from "../statistics/format.ts";
import type {
  FeatureStatistics,
  NumberSummary,
  SplitStatistics,
} from "../statistics/statistics.ts";

/** The share that differs most. */
export interface Drift {
  /** As in `is "cat"`, to follow the feature's name. */
  claim: string;
  shares: [base: number, other: number];
  /** What the shares are of. */
  unit: "values" | "examples";
}

interface Candidate extends Drift {
  /** The difference that chance and the sketches could explain. */
  doubt: number;
}

/** Two samples of one distribution differ by more once in 1,000 times (Kolmogorov and Smirnov). */
function chance(first: number, second: number): number {
  return 1.95 * Math.sqrt(1 / first + 1 / second);
}

function* byRank(base: NumberSummary, other: NumberSummary, verb: string): Generator<Candidate> {
  const shareUpTo = ({ quantiles }: NumberSummary, limit: number): number =>
    quantiles.filter((value, i) => i > 0 && value <= limit).length / 100;
  const doubt = chance(base.count, other.count) + base.rankError + other.rankError + 0.01;
  for (const limit of new Set([...base.quantiles, ...other.quantiles])) {
    const claim = `${verb} at most ${formatStatistic(limit)}`;
    yield {
      claim,
      shares: [shareUpTo(base, limit), shareUpTo(other, limit)],
      unit: "values",
      doubt,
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
    return { shares, doubt: (error + unlisted) / count };
  });
  const doubt = chance(base.count, other.count) + tables[0]!.doubt + tables[1]!.doubt;
  for (const value of new Set(tables.flatMap(({ shares }) => [...shares.keys()]))) {
    const shares = tables.map(({ shares }) => shares.get(value) ?? 0) as Drift["shares"];
    const claim = `is ${typeof value === "string" ? quote(value) : value}`;
    yield { claim, shares, unit: "values", doubt };
  }
}

const VERBS = {
  numbers: "is",
  lengths: "has a length of",
  listLengths: "has a number of values of",
  heights: "has a height of",
  widths: "has a width of",
} as const;

/** The largest difference of a share that is over `most`, and more than chance explains. */
export function findDrift(
  name: string,
  splits: [base: SplitStatistics, other: SplitStatistics],
  most: number,
): Drift | undefined {
  const [base, other] = [splits[0].features[name]!, splits[1].features[name]!];
  const candidates: Candidate[] = [{
    claim: "is missing",
    shares: [base.missing / splits[0].numExamples, other.missing / splits[1].numExamples],
    unit: "examples",
    doubt: chance(splits[0].numExamples, splits[1].numExamples),
  }];
  if (base.top && other.top && !base.numbers) candidates.push(...byValue(base, other));
  const gap = ({ shares }: Candidate): number => Math.abs(shares[0] - shares[1]);
  const largest = (): Candidate | undefined =>
    candidates.filter((one) => gap(one) > Math.max(most, one.doubt)).sort((a, b) =>
      gap(b) - gap(a)
    )[0];
  // A value says more than its length does.
  const found = largest();
  if (found) return found;
  for (const [measure, verb] of Object.entries(VERBS) as [keyof typeof VERBS, string][]) {
    if (base[measure] && other[measure]) {
      candidates.push(...byRank(base[measure], other[measure], verb));
    }
  }
  return largest();
}
