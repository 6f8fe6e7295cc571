import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolders } from "../support/scratch.ts";
import { edit, finishFlow, jsonAt, runFlow, workflowSource } from "../support/workflows.ts";

const scratch = scratchFolders();
const ROWS = [
  ["a", 1, 0.9, "cat"],
  ["a", 0, 0.2, "dog"],
  ["a", 1, 0.4, "fox"],
  ["b", 0, 0.6, "cat"],
  ["b", 0, 0.4, "dog"],
  [null, 1, 0.7, "cat"],
  ["b", null, 0.5, "cat"],
].map(([group, label, prediction, animal]) => ({ group, label, prediction, animal }));

/** A component that makes the split "eval" of these rows. */
const examplesOf = (rows) =>
  `defineComponent({ name: "rows", output: ExamplesArtifact, run: (_, { writeDataset }) => writeDataset({
    features: { group: features.nullable(features.text()), label: features.nullable(features.scalar("int64")), prediction: features.scalar("float64"), animal: features.classLabel({ names: ["cat", "dog", "fox"] }) },
    splits: { eval: ${rows} }, keepOrder: true }) })()`;
const flowOf = (params, rows = `${JSON.stringify(ROWS)}.map((row, i) => [i, row])`) =>
  scratch({
    "flow.ts": workflowSource("", `evaluator({ examples: ${examplesOf(rows)}, ${params} })`),
  });

async function evaluate(params) {
  const folder = flowOf(params);
  const { stderr } = await finishFlow(folder);
  return { ...jsonAt(folder, "evaluator/evaluation.json"), stderr };
}

test("two classes are measured overall and by slice, and what is undefined is null", async () => {
  const { overall, slices, numUnlabeled, stderr } = await evaluate(
    'metrics: ["accuracy", "precision", "recall", "auc", "confusionMatrix"], slices: ["group", ["animal", "label"]]',
  );
  expect(overall).toMatchObject({
    numExamples: 6,
    metrics: { accuracy: 4 / 6, precision: 2 / 3, recall: 2 / 3, auc: 7.5 / 9 },
    aucError: 0,
    confusionMatrix: [[2, 1], [1, 2]],
  });
  expect([overall.roc[0], overall.roc.at(-1)]).toEqual([[0, 0], [1, 1]]);
  expect(slices.map(({ slice, numExamples }) => [slice, numExamples])).toEqual([
    [{ group: "a" }, 3],
    [{ group: "b" }, 2],
    [{ group: null }, 1],
    [{ animal: "cat", label: 0 }, 1],
    [{ animal: "cat", label: 1 }, 2],
    [{ animal: "dog", label: 0 }, 2],
    [{ animal: "fox", label: 1 }, 1],
  ]);
  expect(slices[1].metrics).toEqual({ accuracy: 0.5, precision: 0, recall: null, auc: null });
  expect([numUnlabeled, stderr]).toEqual([
    1,
    expect.stringContaining('leave out 1 example of "eval" without a label'),
  ]);
});

test.each([
  ["names", '["cat", "dog", "dog"][animal]'],
  ["ids", "Math.min(animal, 1)"],
  ["scores", "new Float32Array(animal ? [0, 3, 1] : [1, 0, 0])"],
  ["a tensor", "{ data: animal ? [0, 3, 1] : [1, 0, 0], shape: [3] }"],
])("a prediction of several classes may be %s", async (_, prediction) => {
  const { classes, overall } = await evaluate(
    `label: "animal", metrics: ["recall", "confusionMatrix"], extractors: [(batch) => batch.map(({ animal }) => ({ prediction: ${prediction} }))]`,
  );
  expect([classes, overall.metrics, overall.confusionMatrix]).toEqual([["cat", "dog", "fox"], {
    recall: 2 / 3,
  }, [[4, 0, 0], [0, 2, 0], [0, 1, 0]]]);
});

test("a threshold that fails stops the run, and the evaluation is kept", async () => {
  const folder = flowOf(
    'slices: ["group"], metrics: [{ name: "auc", min: 0.8, eachSlice: true }, { name: "accuracy", min: 0.6, eachSlice: true, minExamples: 2 }, { name: "meanAbsoluteError", max: 0.1, min: 0 }, { name: "recall", min: 0.666668 }]',
  );
  const { status, stderr } = await runFlow(folder);
  expect(status).toBe(1);
  expect(stderr).toContain(
    'Not all thresholds pass:\n  accuracy is 0.5 where group = "b", but must be at least 0.6.\n  meanAbsoluteError is 0.36667, but must be from 0 to 0.1.\n  recall is 0.6666666666666666, but must be at least 0.666668.\n',
  );
  expect(jsonAt(folder, "evaluator/evaluation.json")).toMatchObject({
    passed: false,
    thresholds: [{ passed: true }, { passed: false, passedOverall: true, failedSlices: [1] }, {
      passedOverall: false,
    }, { passed: false }],
  });
  edit(folder, "flow.ts", "slices:", "failRun: false, slices:");
  expect((await finishFlow(folder)).stderr).toContain("Warning: Not all thresholds pass");
});

const MANY =
  'range(60_000).map((i) => [i, { group: "g" + i + " ".repeat(20), label: i % 2, prediction: 0.5, animal: 0 }])';

test("extractors get batches of their size, in order, and a model is loaded once on each worker", async () => {
  const folder = flowOf(
    `metrics: ["accuracy"], extractors: [
      defineExtractor({
        batchSize: 900,
        load() { fs.appendFileSync("loads", "x"); return { cut: 0 }; },
        extract: (batch, { cut }) => (fs.appendFileSync("sizes", batch.length + " "), batch.map(({ label }) => ({ odd: label > cut }))),
      }),
      { batchSize: 7, extract: async (batch) => batch.map(({ odd }) => ({ prediction: batch.length <= 7 && odd })) },
    ]`,
    MANY,
  );
  await finishFlow(folder, ["--workers", "2"]);
  const sizes = readFileSync(join(folder, "sizes"), "utf8").trim().split(" ").map(Number);
  expect([Math.max(...sizes), sizes.reduce((a, b) => a + b)]).toEqual([900, 60_000]);
  expect(sizes.filter((size) => size < 900).length, "tasks").toBeGreaterThan(2);
  expect(readFileSync(join(folder, "loads"), "utf8")).toMatch(/^xx?$/);
  expect(jsonAt(folder, "evaluator/evaluation.json").overall).toMatchObject({
    numExamples: 60_000,
    metrics: { accuracy: 1 },
  });
});

test.each([
  ['metrics: ["acuracy"]', 'A metric must be one of "accuracy"'],
  ['metrics: [{ name: "auc" }]', "needs a min, a max or both"],
  ['metrics: ["auc"], slices: ["grup"]', 'example 0 of the split: it has no field "grup"'],
  ['metrics: ["auc"], label: "animal"', '"prediction" must be a score for each of 3 classes'],
  [
    'metrics: ["logLoss"], extractors: [(all) => all.map(({ animal }) => ({ prediction: animal }))]',
    'example 2 of the split: "prediction" must be a probability from 0 to 1',
  ],
  [
    'metrics: ["r2"], extractors: [(all) => all.map(() => ({ prediction: NaN }))]',
    "must be a finite number, but is NaN",
  ],
  [
    'metrics: ["f1"], extractors: [(all) => all.map(() => ({ label: 2 }))]',
    "a class from 0 to 1, unless classes says",
  ],
  [
    'metrics: ["f1"], extractors: [(all) => all.map(() => ({ label: null }))]',
    'No example of "eval" has a value for "label"',
  ],
  [
    'metrics: ["f1"], extractors: [(all) => all.slice(1)]',
    "for each of 7 examples, but gave an array of 6 items",
  ],
  [
    'metrics: ["f1"], extractors: [(all) => all.map(() => 0.5)]',
    "such as { prediction } for each of 7 examples, but gave 0.5",
  ],
  [
    'metrics: ["f1"], extractors: [{ load() { throw new Error("no model"); }, extract: (all) => all }]',
    /no model[^]*at load \(flow.ts:6\)/,
  ],
  ['metrics: ["f1"], slices: ["group"]', "over 10,000 slices", MANY],
])("%s is refused, even with --max_rejects", async (params, message, ...rows) => {
  const { status, stderr } = await runFlow(flowOf(params, ...rows), ["--max_rejects", "100"]);
  expect(stderr).toMatch(message);
  expect(status).toBe(1);
});
