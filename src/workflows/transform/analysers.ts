// What each analyser learns from the training split, and what it then does to a value.

import { createHash } from "node:crypto";
import { countBelow } from "../../formats/shard_format.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue } from "../../platform/text.ts";
import { deviationOf } from "../sketches/moments.ts";
import { quantileOf, ranksOf } from "../sketches/quantiles.ts";
import type { NumberAccumulator } from "../statistics/accumulators.ts";

/** An analyser with its options. It is JSON. */
export type Analysis =
  | { analyser: "zScore" | "mean" | "std" | "min" | "max" }
  | { analyser: "minMax"; min: number; max: number }
  | { analyser: "quantile"; share: number }
  | { analyser: "quantileBuckets"; buckets: number }
  | { analyser: "vocabulary"; topK?: number; minCount: number; numOovBuckets: number };

/** What an analyser has learnt. Each analyser sets only its own fields. */
export interface FittedValues {
  /** Set by `zScore`. */
  mean?: number;
  std?: number;
  /** Set by `minMax`. */
  min?: number;
  max?: number;
  /** Set by `quantileBuckets`: the start of each bucket except the first. */
  boundaries?: number[];
  /** Set by `vocabulary`: the token of each id. */
  vocabulary?: string[];
  /** Set by `quantileBuckets` and `vocabulary`: all ids are below this. */
  numIds?: number;
  /** Set by an analyser that gives one number. */
  value?: number;
  /** Set by analysers that use quantiles: the maximum error of a rank, as a share of all values. */
  rankError?: number;
}

/** Whether the analyser gives one number for all examples, so that applying it needs no input. */
export function isConstant({ analyser }: Analysis): boolean {
  return ["mean", "std", "min", "max", "quantile"].includes(analyser);
}

export function toNumber(value: unknown, analyser: string): number {
  if (["number", "bigint", "boolean"].includes(typeof value)) return Number(value);
  throw new ShardlineError(`${analyser} needs numbers, but found ${describeValue(value)}`);
}

export function toToken(value: unknown): string {
  if (["string", "number", "bigint", "boolean"].includes(typeof value)) return String(value);
  throw new ShardlineError(`vocabulary needs text or numbers, but found ${describeValue(value)}`);
}

/** Fits any analyser except `vocabulary`. There must be at least one finite number. */
export function fitNumbers(
  analysis: Analysis,
  { moments, quantiles }: NumberAccumulator,
): FittedValues {
  const { mean, min, max } = moments;
  const std = min === max ? 0 : deviationOf(moments);
  if (analysis.analyser === "zScore") return { mean, std };
  if (analysis.analyser === "minMax") return { min, max };
  if (analysis.analyser !== "quantile" && analysis.analyser !== "quantileBuckets") {
    return { value: { mean, std, min, max }[analysis.analyser as "mean"] };
  }
  const ranks = ranksOf(quantiles);
  const rankError = ranks.error / ranks.count;
  if (analysis.analyser === "quantile") {
    const { share } = analysis;
    return {
      value: share === 0 ? min : share === 1 ? max : quantileOf(ranks, share, 1),
      rankError,
    };
  }
  const { buckets } = analysis;
  const cuts = Array.from({ length: buckets - 1 }, (_, i) => quantileOf(ranks, i + 1, buckets));
  // Drop cuts that would make an empty bucket: duplicates, and those at the minimum.
  const boundaries = [...new Set(cuts)].filter((cut) => cut > min);
  return { boundaries, numIds: boundaries.length + 1, rankError };
}

/** This rule is documented in docs/guides/transform.md, so it must not change. */
function oovBucket(token: string, buckets: number): number {
  return createHash("md5").update(token).digest().readUIntBE(0, 6) % buckets;
}

/** Returns the function that applies a fitted, non-constant analyser to one non-null value. */
export function applierOf(analysis: Analysis, fitted: FittedValues): (value: unknown) => number {
  const { analyser } = analysis;
  switch (analysis.analyser) {
    case "vocabulary": {
      const { numOovBuckets } = analysis;
      const ids = new Map(fitted.vocabulary!.map((token, id) => [token, id]));
      return (value) => {
        const token = toToken(value);
        return ids.get(token) ??
          (numOovBuckets > 0 ? ids.size + oovBucket(token, numOovBuckets) : -1);
      };
    }
    case "quantileBuckets":
      return (value) => {
        const [number, boundaries] = [toNumber(value, analyser), fitted.boundaries!];
        const below = countBelow(boundaries, number);
        return Number.isNaN(number) ? -1 : below + Number(boundaries[below] === number);
      };
    case "minMax": {
      const scale = (analysis.max - analysis.min) / (fitted.max! - fitted.min! || 1);
      return (value) =>
        Math.fround((toNumber(value, analyser) - fitted.min!) * scale + analysis.min);
    }
    default:
      return (value) => Math.fround((toNumber(value, analyser) - fitted.mean!) / (fitted.std || 1));
  }
}
