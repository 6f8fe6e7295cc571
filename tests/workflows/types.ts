// This file is only compiled.

import { features } from "shardline";
import {
  Artifact,
  type Column,
  type Columns,
  csvExampleGen,
  defineComponent,
  defineExtractor,
  derive,
  evaluator,
  ExamplesArtifact,
  schemaGen,
  statisticsGen,
  transform,
} from "shardline/components";

const examples = csvExampleGen({ inputBase: "data", splits: { train: 3, eval: 1 } });
const statistics = statisticsGen({ examples }).withOptions(["--runner=FlinkRunner"]).named("raw");
schemaGen({ statistics });
// @ts-expect-error: these are not statistics.
schemaGen({ statistics: examples });
// @ts-expect-error: nor are these examples.
statisticsGen({ examples: statistics });
// @ts-expect-error: it needs its input.
statisticsGen();

function preprocessingFn(inputs: Columns<{ age: bigint | null; words: string[] }>) {
  const age: Column<number> = inputs.age.fill(0).zScore();
  // @ts-expect-error: it may be null.
  const unfilled: Column<number> = inputs.age.zScore();
  const ids: Column<number[]> = inputs.words.vocabulary();
  const both: Column<bigint | null> = derive([inputs.age, ids], (n, all) => n + BigInt(all.length));
  const narrow: Column<number> = age.as(features.scalar("float16"));
  // @ts-expect-error: there is no such feature.
  return { age, unfilled, ids, both, narrow, other: inputs.other };
}
const transformed = transform({ examples, preprocessingFn });
statisticsGen({ examples: transformed });
transform({
  examples,
  config: { topK: 2 },
  preprocessingFn: (inputs: Columns<{ word: string }>, { topK }: { topK: number }) => ({
    id: inputs.word.vocabulary({ topK }),
  }),
});
transform({ examples, preprocessingFn: (inputs) => ({ age: inputs.age!.zScore() }) });

class Model extends Artifact {
  weights(): Promise<number[]> {
    return this.readJson("weights.json");
  }
}
const trainer = defineComponent({
  name: "trainer",
  inputs: { examples: ExamplesArtifact },
  output: Model,
  async run({ examples }, { collect, writeJson }) {
    const { sizes } = await collect({ sizes: examples.read("train").count() });
    await writeJson("weights.json", sizes.map((size) => 1 / size));
  },
});
const model = trainer({ examples: transformed });
defineComponent({ name: "plain", run() {} })();

evaluator({
  examples,
  metrics: ["auc", { name: "accuracy", min: 0.5 }],
  extractors: [
    defineExtractor({
      inputs: { model },
      load: ({ model }) => model.weights(),
      extract: (batch: { age: number }[], [weight]) =>
        batch.map(({ age }) => ({ prediction: age * weight! })),
    }),
    (batch: { age: number }[]) => batch.map(({ age }) => ({ old: age > 60 })),
    (batch) => batch.map((example) => ({ has: example.age !== null })),
  ],
});
// @ts-expect-error: there is no such metric.
evaluator({ examples, metrics: ["acuracy"] });
