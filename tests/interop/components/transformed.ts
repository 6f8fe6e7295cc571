// The workflow that transformed.py judges.

import { csvExampleGen, defineWorkflow, derive, transform } from "shardline/components";

function preprocessingFn({ id, skewed, far, constant, tied, gaps, word }) {
  const filled = gaps.fill(gaps.median());
  return {
    id,
    z_skewed: skewed.zScore(),
    z_far: far.zScore(),
    z_constant: constant.zScore(),
    z_gaps: gaps.zScore().fill(0),
    unit_skewed: skewed.minMax(),
    unit_far: far.minMax(),
    unit_constant: constant.minMax(),
    ranged_tied: tied.minMax({ min: -1, max: 3 }),
    ranged_constant: constant.minMax({ min: -1, max: 3 }),
    buckets_skewed: skewed.quantileBuckets(10),
    buckets_far: far.quantileBuckets(97),
    buckets_tied: tied.quantileBuckets(10),
    words: word.vocabulary(),
    top_words: word.vocabulary({ topK: 150, numOovBuckets: 7 }),
    common_words: word.vocabulary({ minCount: 3, numOovBuckets: 1000 }),
    tied_ids: tied.vocabulary({ topK: 5, minCount: 2, numOovBuckets: 3 }),
    filled,
    chained: filled.zScore().map((z) => z * z).minMax(),
    clipped: derive([skewed, skewed.quantile(0.9)], Math.min),
    centred: derive([skewed, skewed.mean(), skewed.std()], (x, mean, std) => (x - mean) * std),
    spanned: derive([skewed, skewed.min(), skewed.max()], (x, min, max) => (x - min) * max),
  };
}

export default defineWorkflow({
  name: "transformed",
  root: "root",
  components: ["small", "large"].flatMap((size) => {
    // "eval" comes first, so that fitting on the first split would show.
    const splits = { eval: "eval.csv", train: "train.csv" };
    const examples = csvExampleGen({ inputBase: size, splits, numShards: 3 }).named(size);
    return [examples, transform({ examples, preprocessingFn }).named(`${size}_transformed`)];
  }),
});
