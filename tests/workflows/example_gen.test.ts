import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Buffer } from "node:buffer";
import { ROOT } from "../../scripts/fixtures.ts";
import { openDataset } from "../../src/mod.ts";
import { loadTransform } from "../../src/workflows/mod.ts";
import { IN_PROCESS, succeed } from "../support/command.ts";
import { GOLDEN } from "../support/golden.ts";
import { hasShared, scratchFolders } from "../support/scratch.ts";
import {
  csvOf,
  finishFlow,
  PEOPLE,
  runFlow,
  splitsAt,
  workflowSource,
} from "../support/workflows.ts";

const scratch = scratchFolders();
const mapValues = (object, fn) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, fn(value)]));
const sizes = (splits) => mapValues(splits, ({ length }) => length);
const ids = (splits) =>
  mapValues(splits, (all) => all.map(({ id }) => Number(id)).sort((a, b) => a - b));
const flowOf = (components, files) =>
  scratch({ "flow.ts": workflowSource("", components), ...files });

async function generate(component, files) {
  const folder = flowOf(`${component}.named("made")`, files);
  await finishFlow(folder);
  return splitsAt(folder, "made");
}

test("rows are hashed 2 to 1 into an ordinary dataset, which is the one that build makes", async () => {
  const folder = flowOf('csvExampleGen({ inputBase: "in", label: "city" })', {
    "in/people.csv": PEOPLE,
    "in/README.md": "Hello",
  });
  await finishFlow(folder);
  await succeed(IN_PROCESS, folder, ["verify", "csv_example_gen", "--data_dir", "out"]);
  await succeed(IN_PROCESS, folder, [
    "build",
    "in",
    "--name",
    "built",
    "--label",
    "city",
    "--splits",
    "train=2,eval=1",
    "--data_dir",
    "out",
  ]);
  const splits = await splitsAt(folder, "csv_example_gen");
  expect(splits).toEqual(await splitsAt(folder, "built"));
  expect(splits.train.length + splits.eval.length).toBe(300);
  expect(Math.abs(splits.train.length - 200)).toBeLessThan(25);
});

test("rows that agree in the chosen columns share a split", async () => {
  const rows = csvOf(600, (i) => ({ id: i, user: i % 50 }));
  const splits = await generate(
    'csvExampleGen({ inputBase: "a.csv", splits: { a: 1, b: 1, c: 2 }, splitBy: ["user"] })',
    { "a.csv": rows },
  );
  const users = Object.values(splits).flatMap((all) => [...new Set(all.map(({ user }) => user))]);
  expect([Object.keys(splits), users.length, new Set(users).size]).toEqual([
    ["a", "b", "c"],
    50,
    50,
  ]);
});

test("ready-made splits are found by their names, or at the given locations", async () => {
  const files = {
    "in/train/a.csv": "id,x\n1,1\n2,2\n",
    "in/train/b.csv": "id,x\n3,3\n",
    "in/test/a.csv": "id,x\n4,0.5\n",
  };
  expect(ids(await generate('csvExampleGen({ inputBase: "in" })', files))).toEqual({
    train: [1, 2, 3],
    test: [4],
  });
  const chosen = await generate(
    'csvExampleGen({ inputBase: "in/", splits: { fit: "*/a.csv", held: "train/b.csv" } })',
    files,
  );
  expect(ids(chosen)).toEqual({ fit: [1, 2, 4], held: [3] });
  expect(chosen.held).toEqual([{ id: 3n, x: 3 }]);
});

test("each kind of file has its generator", async () => {
  const sample = (name) => readFileSync(join(ROOT, "tests/sources/samples", name));
  const kinds = {
    jsonl: "kinds.jsonl",
    parquet: "kinds.parquet",
    arrow: "kinds.arrow",
    json: "a.json",
    text: "a.txt",
  };
  const folder = flowOf(
    Object.entries(kinds).map(([kind, file]) =>
      `${kind}ExampleGen({ inputBase: "${file}", splits: { all_rows: 1 } })`
    ).join(),
    {
      "a.json": '[{"id": 1}, {"id": 2}]',
      "a.txt": "a,b\n1,2\n",
      ...Object.fromEntries(Object.values(kinds).slice(0, 3).map((name) => [name, sample(name)])),
    },
  );
  await finishFlow(folder);
  const found = {};
  for (const kind of Object.keys(kinds)) {
    found[kind] = (await splitsAt(folder, `${kind}_example_gen`)).all_rows.length;
  }
  const rows = sample("kinds.jsonl").toString().trim().split("\n").length;
  expect(found).toEqual({ jsonl: rows, parquet: rows, arrow: rows, json: 2, text: 2 });
});

test("images take their classes from all the folders that are chosen, and from no others", async () => {
  const image = readFileSync(join(ROOT, "datasets/my_dataset/train/0001.dog.jpeg"));
  const files = Object.fromEntries(
    ["old/cat/1", "old/dog/2", "new/fox/3", "spare/owl/4"].map((name) => [`in/${name}.jpg`, image]),
  );
  const splits = await generate(
    'imageExampleGen({ inputBase: "in", splits: { train: "old", eval: "new/" } })',
    files,
  );
  expect(
    mapValues(splits, (all) => all.map(({ filename, label }) => `${filename} ${label}`).sort()),
  ).toEqual({
    train: ["old/cat/1.jpg 0", "old/dog/2.jpg 1"],
    eval: ["new/fox/3.jpg 2"],
  });
});

test("a dataset and TFRecord files are divided as the same rows are in a table", async () => {
  const folder = flowOf(
    `csvExampleGen({ inputBase: "people.csv", splitBy: ["id"] }),
    datasetExampleGen({ dataset: "people", splitBy: ["id"], fileFormat: "parquet" }),
    datasetExampleGen({ dataset: "people", splits: { train: "train[:90%]", eval: "train[90%:]" } }).named("sliced"),
    tfRecordExampleGen({ inputBase: "data/people/1.0.0/*.tfrecord*", features: { id: features.scalar("int64") } }),
    datasetExampleGen({ dataset: "my_dataset" }).named("pets"),
    tfRecordExampleGen({ inputBase: "data/my_dataset/1.0.0/*.tfrecord*", features: { image: features.image({ shape: [16, 16, 1] }) } }).named("pictures")`,
    { "people.csv": PEOPLE },
  );
  await succeed(IN_PROCESS, folder, ["build", "people.csv", "my_dataset"]);
  await finishFlow(folder);
  const expected = ids(await splitsAt(folder, "csv_example_gen"));
  for (const name of ["dataset_example_gen", "tf_record_example_gen"]) {
    expect(ids(await splitsAt(folder, name))).toEqual(expected);
  }
  expect(sizes(await splitsAt(folder, "sliced"))).toEqual({ train: 270, eval: 30 });

  const hexOf = (all) => all.map(({ image }) => Buffer.from(image).toString("hex")).sort();
  const original = await openDataset("my_dataset", { dataDir: join(folder, "data") });
  for (const name of ["pets", "pictures"]) {
    const splits = await splitsAt(folder, name, { images: "encoded" });
    expect(sizes(splits)).toEqual({ train: 8, test: 4 });
    expect(hexOf(splits.test)).toEqual(
      hexOf(await Array.fromAsync(original.read({ split: "test", images: "encoded", workers: 0 }))),
    );
  }
});

test.skipIf(!hasShared)(
  "every kind of feature that TFDS writes passes through unchanged",
  async () => {
    const dataDir = join(GOLDEN, "tfrecord");
    const examples = `datasetExampleGen({ dataset: "zoo", dataDir: ${JSON.stringify(dataDir)} })`;
    const folder = flowOf(
      `transform({ examples: ${examples}, preprocessingFn: (inputs) => ({ ...inputs }) })`,
    );
    await finishFlow(folder);
    const options = { split: "train", images: "encoded", workers: 0 };
    const original = await Array.fromAsync((await openDataset("zoo", { dataDir })).read(options));
    const byId = (all) => all.toSorted((a, b) => Number(a.id - b.id));
    expect(byId((await splitsAt(folder, "transform", { images: "encoded" })).train)).toEqual(
      byId(original),
    );
    const fitted = await loadTransform(join(folder, "out/transform"), (inputs) => ({ ...inputs }));
    const decoded = await Array.fromAsync(
      (await openDataset("zoo", { dataDir })).read({ ...options, images: "decoded" }),
    );
    const served = original.map((example, i) =>
      fitted.apply({ ...example, depth: decoded[i].depth })
    );
    const withoutDepth = (all) => all.map(({ depth: _, ...rest }) => rest);
    expect(withoutDepth(served)).toEqual(withoutDepth(original));
  },
);

test("a folder with only a README is reported as having no data", async () => {
  const { stderr } = await runFlow(
    flowOf('csvExampleGen({ inputBase: "in" })', { "in/README.md": "Hello" }),
  );
  expect(stderr).toContain("in holds no data files");
});

test("a bad row is reported, or is skipped and listed in the artifact", async () => {
  const folder = flowOf('csvExampleGen({ inputBase: "a.csv" })', {
    "a.csv": `${PEOPLE}1,2,3,4,5\n`,
  });
  expect((await runFlow(folder)).stderr).toMatch(/Component "csv_example_gen" failed.*a.csv:302/);
  const listed = /Skipped 1 bad element. See (\S+)/.exec(
    (await finishFlow(folder, ["--max_rejects", "1"])).stderr,
  )[1];
  expect(readFileSync(join(folder, listed), "utf8")).toContain("a.csv:302");
  expect(await finishFlow(folder)).toMatchObject({
    made: [],
    stderr: expect.stringContaining("Skipped 1"),
  });
});

test.each([
  ['{ inputBase: "nowhere" }', 'No file matches "nowhere"'],
  ["{}", "inputBase of csvExampleGen must be a path or a URL"],
  ['{ inputBase: "in", splits: { a: 1, b: "x" } }', "splits of csvExampleGen must be shares"],
  ['{ inputBase: "in", splits: { a: "*.csv", b: "a.csv" } }', 'in/a.csv is in both "a" and "b"'],
  ['{ inputBase: "in", splitBy: ["town"] }', "Cannot apply splitBy to in"],
])("csvExampleGen(%s) is refused", async (params, message) => {
  const { status, stderr } = await runFlow(
    flowOf(`csvExampleGen(${params})`, { "in/a.csv": PEOPLE }),
  );
  expect([status > 0, stderr]).toEqual([true, expect.stringContaining(message)]);
});
