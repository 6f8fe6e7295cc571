import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openDataset } from "../../src/mod.ts";
import { digestsAt } from "./buckets.ts";
import { IN_PROCESS, shardline } from "./command.ts";

/** The source of a workflow whose root is `out`. `top` starts in line 3. */
export function workflowSource(top, components, more = "") {
  return `import { arrowExampleGen, Artifact, csvExampleGen, datasetExampleGen, defineComponent, defineExtractor, defineWorkflow, derive, evaluator, ExamplesArtifact, exampleValidator, imageExampleGen, jsonExampleGen, jsonlExampleGen, loadTransform, parquetExampleGen, schemaGen, StatisticsArtifact, statisticsGen, textExampleGen, tfRecordExampleGen, transform } from "shardline/components";
import { combiners, counter, create, features, files, openDataset, range, readCsv, writeCsv, writeJsonl } from "shardline"; import * as fs from "node:fs"; import process from "node:process";
${top}
export default defineWorkflow({ name: "sample", root: "out", components: [${components}], ${more} });
`;
}

/** Runs flow.ts. `made` are the components that were not skipped. */
export async function runFlow(folder, args = [], runtime = IN_PROCESS, env = {}) {
  const result = await shardline(runtime, folder, ["run", "flow.ts", ...args], env);
  const made = [...result.stderr.matchAll(/^Running (\w+)/gm)].map(([, name]) => name);
  return { ...result, made };
}

/** Like `runFlow`, for a run that must succeed. */
export async function finishFlow(folder, ...more) {
  const result = await runFlow(folder, ...more);
  if (result.status !== 0) throw new Error(`The workflow gave ${result.status}:\n${result.stderr}`);
  return result;
}

export function edit(folder, name, from, to) {
  const text = readFileSync(join(folder, name), "utf8");
  if (!text.includes(from)) throw new Error(`${name} has no ${from}`);
  writeFileSync(join(folder, name), text.replace(from, () => to));
}

export const jsonAt = (folder, name) => JSON.parse(readFileSync(join(folder, "out", name), "utf8"));

/** A component's examples, by split. */
export async function splitsAt(folder, name, options = {}) {
  const dataset = await openDataset(name, { dataDir: join(folder, "out") });
  const all = {};
  for (const { name: split } of dataset.splits) {
    all[split] = await Array.fromAsync(dataset.read({ split, workers: 0, ...options }));
  }
  return all;
}

/** A CSV file with a row for each number below `count`. */
export function csvOf(count, rowOf) {
  const rows = Array.from({ length: count }, (_, i) => rowOf(i));
  return [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.join()}\n`)
    .join("");
}

export const PEOPLE = csvOf(300, (i) => ({
  id: i,
  age: i % 10 === 0 ? "" : 18 + i * 7 % 60,
  city: ["Oslo", "Lima", "Pune"][i % 3],
  label: Number(i * 7 % 60 > 30),
}));

/** All kinds of component, with a model between. */
export const WHOLE = workflowSource(
  `const SCALE = 2;
function prepare(inputs) {
  const age = inputs.age.fill(inputs.age.median());
  return { age: age.zScore(), city: inputs.city.vocabulary({ topK: 2, numOovBuckets: 1 }), twice: age.map((n) => n * SCALE), label: inputs.label };
}
const trainer = defineComponent({
  name: "trainer",
  inputs: { examples: ExamplesArtifact },
  async run({ examples }, { collect, writeJson }) {
    const [mean] = await collect(examples.read("train").map(({ age }) => age).combine(combiners.mean()));
    await writeJson("model.json", { mean });
  },
});
const squash = (x) => 0.5 + x / (2 + 2 * Math.abs(x));
const examples = csvExampleGen({ inputBase: "people.csv" });
const statistics = statisticsGen({ examples });
const validation = exampleValidator({ statistics, schema: schemaGen({ statistics }) });
const transformed = transform({ examples, preprocessingFn: prepare });
const model = trainer({ examples: transformed });
const predictions = defineExtractor({
  inputs: { model },
  load: ({ model }) => model.readJson("model.json"),
  extract: (batch, { mean }) => batch.map(({ age }) => ({ prediction: squash(age - mean) })),
});
const evaluation = evaluator({ examples: transformed, extractors: [predictions], metrics: ["accuracy", "confusionMatrix", { name: "auc", min: 0.6 }], slices: ["city"] });`,
  "validation, evaluation",
);

export const ALL_OF_WHOLE = [
  "csv_example_gen",
  "statistics_gen",
  "schema_gen",
  "example_validator",
  "transform",
  "trainer",
  "evaluator",
];

/** A digest of each file below a root, but for the records of how they were made. */
export async function resultsAt(root) {
  const all = Object.entries(await digestsAt(root)).filter(([name]) =>
    !name.endsWith("/artifact.json")
  );
  if (all.length === 0) throw new Error(`${root} is empty`);
  return Object.fromEntries(all);
}
