// The workflow that evaluated.py judges.

import { defineWorkflow, evaluator, parquetExampleGen } from "shardline/components";

const OF_CHOICES = ["accuracy", "precision", "recall", "f1", "confusionMatrix"];
const OF_SCORES = [...OF_CHOICES, "auc", "logLoss"];
const OF_NUMBERS = ["meanAbsoluteError", "meanSquaredError", "rootMeanSquaredError", "r2"];

const examples = parquetExampleGen({
  inputBase: "in",
  splits: { small: "small.parquet", large: "large.parquet" },
  numShards: 4,
});

const CASES = {
  binary: { label: "flag", prediction: "score", metrics: OF_SCORES },
  tied: { label: "flag", prediction: "coarse", metrics: OF_SCORES },
  pair: {
    label: "flag",
    extractors: [(batch) => batch.map(({ coarse }) => ({ prediction: [1 - coarse, coarse] }))],
    cutoff: 0.3,
    metrics: OF_SCORES,
  },
  classes: { label: "kind", prediction: "scores", metrics: OF_SCORES },
  choices: { label: "kind", prediction: "choice", classes: 4, metrics: OF_CHOICES },
  regression: { label: "amount", prediction: "estimate", metrics: OF_NUMBERS },
  far: { label: "far", prediction: "far_estimate", metrics: OF_NUMBERS },
};

const evaluate = (split) => (name) =>
  evaluator({ examples, split, slices: ["group", ["region", "night"]], ...CASES[name] })
    .named(`${split}_${name}`);

export default defineWorkflow({
  name: "evaluated",
  root: "root",
  components: [
    examples,
    ...Object.keys(CASES).map(evaluate("small")),
    ...["binary", "tied", "classes"].map(evaluate("large")),
  ],
});
