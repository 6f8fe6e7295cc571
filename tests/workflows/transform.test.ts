import { expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { features } from "../../src/mod.ts";
import { derive, loadTransform, TransformArtifact } from "../../src/workflows/mod.ts";
import { IN_PROCESS, succeed } from "../support/command.ts";
import { scratchFolders } from "../support/scratch.ts";
import { finishFlow, runFlow, splitsAt, workflowSource } from "../support/workflows.ts";

const scratch = scratchFolders();
const lines = (rows) => rows.map((row) => JSON.stringify(row)).join("\n");
const TRAIN = [
  { id: 1, age: 10, weight: 0.1, words: ["b", "a", "b"], kind: "cat" },
  { id: 2, age: null, weight: 0.2, words: ["c", "a"], kind: "dog" },
  { id: 3, age: 30, weight: 0.3, words: [], kind: "cat" },
  { id: 4, age: 80, weight: 0.7, words: ["b", "d"], kind: "cat" },
];
const EVAL = [{ id: 5, age: 150, weight: -1, words: ["z", "a"], kind: "dog" }];

function prepare(inputs) {
  const age = inputs.age.fill(inputs.age.median());
  return {
    id: inputs.id,
    kind: inputs.kind,
    raw: inputs.age.minMax({ min: -1 }),
    wasBlank: inputs.age.isMissing(),
    bucket: age.quantileBuckets(4),
    chained: derive([age.minMax(), age.max()], (scaled, most) => scaled * most).zScore(),
    ids: inputs.words.vocabulary({ topK: 2 }),
    spread: inputs.words.vocabulary({ minCount: 2, numOovBuckets: 5 }),
    weight: inputs.weight.map((weight) => 10 * weight),
    size: inputs.words.map(({ data }) => data.length > 1 ? "many" : "few").as(
      features.classLabel({ names: ["few", "many"] }),
    ),
  };
}

const flowOf = (fn, rows = TRAIN) =>
  scratch({
    "flow.ts": workflowSource(
      'const examples = jsonlExampleGen({ inputBase: "in", label: "kind", types: { weight: "float32" } });',
      `transform({ examples, preprocessingFn: ${fn} })`,
    ),
    "in/train.jsonl": lines(rows),
    "in/eval.jsonl": lines(EVAL),
  });

const folder = flowOf(prepare);
await finishFlow(folder);
const artifact = new TransformArtifact(join(folder, "out/transform"));
const splits = await splitsAt(folder, "transform");
const all = [...splits.train, ...splits.eval].sort((a, b) => Number(a.id - b.id));
const column = (name) => all.map(({ [name]: value }) => value?.data ? [...value.data] : value);

test("analysers learn from train alone, also from one another, and apply to every split", async () => {
  expect(column("raw")).toEqual([-1, null, -1 + 40 / 70, 1, 3].map((n) => n && Math.fround(n)));
  expect(column("wasBlank")).toEqual([false, true, false, false, false]);
  expect(column("bucket")).toEqual([0, 1, 1, 1, 1]);
  const ages = [10, 30, 30, 80, 150];
  for (const [i, z] of column("chained").entries()) {
    expect(z).toBeCloseTo((ages[i] - 37.5) / Math.sqrt(668.75), 5);
  }
  expect(column("ids")).toEqual([[0, 1, 0], [-1, 1], [], [0, -1], [-1, 1]]);
  // The first six bytes of the MD5 of "c", "d" and "z" are 4a8a08f09d37, 8277e0910d75 and fbade9e36a3f.
  const [c, d, z] = [0x4a8a08f09d37, 0x8277e0910d75, 0xfbade9e36a3f].map((hash) => 2 + hash % 5);
  expect(column("spread")).toEqual([[0, 1, 0], [c, 1], [], [0, d], [z, 1]]);
  expect(column("size")).toEqual([1, 1, 0, 1, 1]);
  expect(await artifact.fitted()).toMatchObject({
    bucket: { boundaries: [30], numIds: 2 },
    spread: { vocabulary: ["b", "a"], numIds: 7 },
    raw: { min: 10, max: 80 },
  });
});

test("the outputs have the features that suit them, and the examples keep their order", async () => {
  const dataset = await artifact.open();
  expect(dataset.features).toMatchObject({
    kind: { kind: "classLabel", names: ["cat", "dog"] },
    raw: { dtype: "float32", nullable: true },
    bucket: { dtype: "int32", shape: [] },
    ids: { dtype: "int32", shape: [null] },
    weight: { dtype: "float64" },
  });
  expect(dataset.disableShuffling).toBeFalsy();
  expect(splits.train.map(({ id }) => id)).toEqual(
    (await splitsAt(folder, "jsonl_example_gen")).train.map(({ id }) => id),
  );
});

test("one example at serving time gives the dataset's values, from plain JSON or from a reader", async () => {
  const copy = scratch();
  copyFileSync(join(folder, "out/transform/transform.json"), join(copy, "transform.json"));
  const fitted = await loadTransform(copy, prepare);
  expect([...TRAIN, ...EVAL].map((row) => fitted.apply({ ...row, other: 1 }))).toEqual(all);
  expect((await splitsAt(folder, "jsonl_example_gen")).train.map(fitted.apply)).toEqual(
    splits.train,
  );

  const { kind: _, age: __, ...request } = TRAIN[1];
  expect(() => fitted.apply(request)).toThrow(
    'lacks "kind". Give it, or load the transform with { omit: ["kind"] }',
  );
  expect(() => fitted.apply({ ...TRAIN[0], age: "ten" })).toThrow(
    'Cannot convert "age": expected an integer',
  );
  const { kind: ___, ...expected } = all[1];
  expect((await loadTransform(artifact, prepare, { omit: ["kind"] })).apply(request)).toEqual(
    expected,
  );
});

test("a function that was edited since the fitting is refused", async () => {
  const edited = (change) =>
    loadTransform(artifact, (inputs) => ({ ...prepare(inputs), ...change(inputs) }));
  await expect(edited(({ words }) => ({ ids: words.vocabulary({ topK: 3 }) }))).rejects.toThrow(
    "its steps or outputs differ",
  );
  await expect(edited(({ weight }) => ({ weight: weight.map((w) => 11 * w) }))).rejects.toThrow(
    'now gives another "weight"',
  );
  expect((await edited(({ weight }) => ({ weight: weight.map((w) => w * 10) }))).apply(EVAL[0]))
    .toEqual(all[4]);
});

test("fields of a dictionary are columns, config reaches the function, and map works on copies", async () => {
  const fn = (inputs, { scale }) => ({
    lowest: inputs["user/prices"].map(({ data }) => scale * data.sort()[0]),
    prices: inputs["user/prices"],
  });
  const row = { user: { prices: [3.5, 1.5] } };
  const top = 'const examples = jsonlExampleGen({ inputBase: "a.jsonl", splits: { train: 1 } });';
  const own = scratch({
    "flow.ts": workflowSource(
      top,
      `transform({ examples, preprocessingFn: ${fn}, config: { scale: 2 } })`,
    ),
    "a.jsonl": lines([row]),
  });
  await finishFlow(own);
  const expected = { lowest: 3, prices: { data: Float64Array.of(3.5, 1.5), shape: [2] } };
  expect((await splitsAt(own, "transform")).train).toEqual([expected]);
  expect((await loadTransform(join(own, "out/transform"), fn)).apply(row)).toEqual(expected);
});

test("images pass through as they are stored", async () => {
  const top = 'const examples = datasetExampleGen({ dataset: "my_dataset" });';
  const own = scratch({
    "flow.ts": workflowSource(
      top,
      "transform({ examples, preprocessingFn: (inputs) => ({ ...inputs, bytes: inputs.image.map((file) => file.length).minMax() }) })",
    ),
  });
  await succeed(IN_PROCESS, own, ["build", "my_dataset"]);
  await finishFlow(own);
  const [before, after] = await Promise.all(
    ["dataset_example_gen", "transform"].map((name) => splitsAt(own, name, { images: "encoded" })),
  );
  expect(after.train.map(({ bytes: _, ...rest }) => rest)).toEqual(before.train);
  expect(Math.max(...after.train.map(({ bytes }) => bytes))).toBe(1);
  expect((await new TransformArtifact(join(own, "out/transform")).open()).supervisedKeys).toEqual([
    "image",
    "label",
  ]);
});

test.each([
  ["(inputs) => ({ a: inputs.wieght })", 'Did you mean "weight"?'],
  ["(inputs) => ({ a: inputs.age / 2 })", "A column is not a value"],
  ["(inputs) => ({ a: 1 })", 'but "a" is 1'],
  [
    "(inputs) => ({ a: inputs.words.zScore() })",
    /record \d in .*-train.*zScore needs numbers, but found the string "\w" \(for the output "a"\)/,
  ],
  [
    "(inputs) => ({ a: inputs.id.map(() => null).minMax() })",
    'Cannot fit minMax for the output "a": the training split has no number',
  ],
  [
    "(inputs) => ({ a: inputs.id.map((id) => id / 2) })",
    /TypeError.*\(for the output "a"\)[^]*flow.ts:4/,
  ],
  ["(inputs) => ({ a: inputs.id.map(async (id) => id) })", "must not be async"],
  [
    '(inputs) => ({ a: inputs.age.fill("none") })',
    'Cannot infer the output "a": its values are of the types bigint and string',
  ],
  [
    "(inputs) => ({ a: inputs.id.map((id) => ({ id })) })",
    "it holds an object. Declare its feature with .as",
  ],
  ["(inputs) => ({ a: inputs.id.vocabulary({ top_k: 1 }) })", 'Did you mean "topK"?'],
])("%s is refused", async (fn, message) => {
  const { status, stderr } = await runFlow(flowOf(fn));
  expect(stderr).toMatch(message);
  expect(status).toBe(1);
});
