import * as components from "shardline/components";
import { prepare } from "./prepare.ts";

const examples = components.csvExampleGen({ inputBase: "people.csv" });
const statistics = components.statisticsGen({ examples });
const schema = components.schemaGen({ statistics });
const predictions = components.defineExtractor({
  extract: (batch) => batch.map(({ age }) => ({ prediction: Number(age ?? 50) / 100 })),
});

export default components.defineWorkflow({
  name: "people",
  root: "workflow",
  components: [
    components.exampleValidator({ statistics, schema }),
    components.transform({ examples, preprocessingFn: prepare }),
    components.evaluator({
      examples,
      extractors: [predictions],
      metrics: ["accuracy", "auc", "confusionMatrix"],
      slices: ["city"],
    }),
  ],
});
