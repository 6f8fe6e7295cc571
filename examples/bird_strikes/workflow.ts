// Did a bird strike damage the aircraft? The table holds 10,000 reports to the US Federal Aviation
// Administration, and comes with the npm package vega-datasets.

import {
  csvExampleGen,
  defineExtractor,
  defineWorkflow,
  evaluator,
  exampleValidator,
  loadTransform,
  schemaGen,
  statisticsGen,
  transform,
} from "shardline/components";
import { predict, trainer } from "./model.ts";
import { type Prepared, preprocessingFn, type Strike } from "./preprocessing.ts";

const examples = csvExampleGen({
  inputBase: new URL("../../node_modules/vega-datasets/data/birdstrikes.csv", import.meta.url),
});
const statistics = statisticsGen({ examples });
const schema = schemaGen({ statistics });
const validation = exampleValidator({ statistics, schema });
const transformed = transform({ examples, preprocessingFn });
const model = trainer({ examples: transformed, epochs: 10 });

// It takes raw examples, as a server would, so slices use the table's original columns and values.
const predictions = defineExtractor({
  inputs: { transformed, model },
  load: async ({ transformed, model }) => ({
    fitted: await loadTransform<Prepared>(transformed, preprocessingFn),
    weights: await model.weights(),
  }),
  extract: (strikes: Strike[], { fitted, weights }) =>
    strikes.map((strike) => {
      const prepared = fitted.apply(strike);
      return { prediction: predict(weights, prepared), label: prepared.damaged };
    }),
});

const evaluation = evaluator({
  examples,
  extractors: [predictions],
  classes: ["unharmed", "damaged"],
  cutoff: 0.2,
  metrics: [
    "accuracy",
    "precision",
    "recall",
    { name: "auc", min: 0.75 },
    { name: "logLoss", max: 0.8, eachSlice: true, minExamples: 100 },
    "confusionMatrix",
  ],
  slices: ["Wildlife Size", "Phase of flight", ["Wildlife Size", "Time of day"]],
});

export default defineWorkflow({
  name: "bird_strikes",
  root: "artifacts/bird_strikes",
  components: [examples, statistics, schema, validation, transformed, model, evaluation],
});
