// Which components run again, and which do not.

import { expect, test } from "bun:test";
import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { IN_PROCESS, succeed } from "../support/command.ts";
import { datasetSource } from "../support/datasets.ts";
import { filesBelow, scratchFolders, writeFiles } from "../support/scratch.ts";
import {
  ALL_OF_WHOLE,
  edit,
  finishFlow,
  jsonAt,
  PEOPLE,
  runFlow,
  splitsAt,
  WHOLE,
  workflowSource,
} from "../support/workflows.ts";

const scratch = scratchFolders();

test("within one file, an edit reruns only the components that it can affect", async () => {
  const folder = scratch({ "flow.ts": WHOLE, "people.csv": PEOPLE });
  expect((await finishFlow(folder)).made).toEqual(ALL_OF_WHOLE);
  for (
    const [from, to, expected] of [
      ["function prepare(inputs) {", "// A comment.\nfunction prepare(inputs: any) {\n\n", []],
      [
        "statisticsGen({ examples })",
        "statisticsGen({ examples }).withOptions({ workers: 1 })",
        [],
      ],
      [
        "preprocessingFn: prepare })",
        'preprocessingFn: prepare }).withOptions(["--direct_num_workers=1"])',
        [],
      ],
      ['root: "out",', 'root: "out", options: { memoryMb: 100 },', []],
      ["memoryMb: 100", "memoryMb: Number(process.env.MEMORY ?? 99)", []],
      [
        "{ statistics, schema: schemaGen({ statistics }) }",
        "{ schema: schemaGen({ statistics }), statistics }",
        [],
      ],
      ["min: 0.6", "min: Math.min(0.61, 1)", ["evaluator"]],
      ["2 + 2 * Math", "3 + 2 * Math", ["evaluator"]],
      ["{ mean });\n  },", "{ mean, more: 1 });\n  },", ["trainer", "evaluator"]],
      ["SCALE = 2", "SCALE = 3", ["transform", "trainer", "evaluator"]],
      ["[validation,", '[statisticsGen({ examples: transformed }).named("after"), validation,', [
        "after",
      ]],
    ]
  ) {
    edit(folder, "flow.ts", from, to);
    expect([to, (await finishFlow(folder)).made]).toEqual([to, expected]);
  }
  expect(readdirSync(join(folder, "out")).filter((name) => name.startsWith("."))).toEqual([]);
});

test("a component whose output is unchanged does not rerun those after it", async () => {
  const folder = scratch({ "flow.ts": WHOLE, "people.csv": PEOPLE });
  edit(folder, "flow.ts", "[validation, evaluation]", "[validation]");
  await finishFlow(folder);
  writeFileSync(join(folder, "people.csv"), PEOPLE);
  const { made, stderr } = await finishFlow(folder);
  expect(made).toEqual(["csv_example_gen", "statistics_gen"]);
  expect(stderr).toContain("Running csv_example_gen, because people.csv has changed");
});

const counting = (body) =>
  workflowSource(
    `const count = defineComponent({ name: "count", async run(_, { assets, collect, writeJson }) { await writeJson("n.json", ${body}); } });`,
    "count()",
  );

test.each([
  ["lists", '(await collect(files("in/*.txt"))).length', { "in/b.txt": "" }, 2],
  ["lists in its own thread", '(await files("in").collect()).length', { "in/b.txt": "" }, 2],
  [
    "missed",
    'await assets.join(["in", "b"].join("/")).size().catch(() => 1)',
    { "in/b": "four" },
    4,
  ],
  ["names for node:fs", 'fs.readFileSync("in/a.txt", "utf8").length', { "in/a.txt": "four" }, 4],
  ["reads", '(await assets.join("in/a.txt").text()).length', { "in/a.txt": "four" }, 4],
  ["reads in a step", '(await collect(range(1).map(() => assets.join("in/a.txt").size())))[0]', {
    "in/a.txt": "four",
  }, 4],
])("a component runs again when what it %s has changed", async (_, body, change, expected) => {
  const folder = scratch({ "flow.ts": counting(body), "in/a.txt": "1" });
  await finishFlow(folder);
  writeFiles(folder, { "beside.txt": "" });
  expect([(await finishFlow(folder)).made, jsonAt(folder, "count/n.json")]).toEqual([[], 1]);
  writeFiles(folder, change);
  expect([(await finishFlow(folder)).made, jsonAt(folder, "count/n.json")]).toEqual([
    ["count"],
    expected,
  ]);
});

test("a component that opens a dataset runs again when that is built again", async () => {
  const folder = scratch({
    "flow.ts": counting('(await openDataset("sample")).splits[0].numExamples'),
  });
  for (const count of [2, 3]) {
    writeFiles(folder, {
      "sample.ts": datasetSource(`return { train: range(${count}).map((n) => [n, { n }]) };`),
    });
    await succeed(IN_PROCESS, folder, ["build", "sample.ts", "--overwrite"]);
    await finishFlow(folder);
    expect(jsonAt(folder, "count/n.json")).toBe(count);
  }
});

test("a changed environment variable reruns the components that read it", async () => {
  const top =
    `const note = defineComponent({ name: "note", run: ({ fn }, { writeJson }) => writeJson("n.json", fn()) });
    const first = note({ fn: () => process.env.FIRST }).named("first");
    const second = note({ fn() { fs.appendFileSync("run.log", "x"); const setting = (name) => process.env[name]; return setting("SECOND") ?? 0; } }).named("second");`;
  const folder = scratch({ "flow.ts": workflowSource(top, "first, second") });
  const made = async (env) => (await finishFlow(folder, [], IN_PROCESS, env)).made;
  expect(await made({ FIRST: "1" })).toEqual(["first", "second"]);
  expect(await made({ FIRST: "1", OTHER: "1" })).toEqual([]);
  expect(await made({ FIRST: "2" })).toEqual(["first"]);
  expect(await made({ FIRST: "2", SECOND: "2" })).toEqual(["second"]);
});

test("a URL's token is not recorded, and its file is still watched", async () => {
  let version = 1;
  using server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: ({ url }) =>
      url.endsWith("sig=hush")
        ? new Response(PEOPLE, { headers: { ETag: `"${version}"` } })
        : new Response("", { status: 403 }),
  });
  const folder = scratch({
    "flow.ts": workflowSource(
      "",
      `csvExampleGen({ inputBase: "${server.url}people.csv?sig=hush" })`,
    ),
  });
  await finishFlow(folder);
  expect(filesBelow(join(folder, "out")).filter((path) => readFileSync(path).includes("hush")))
    .toEqual([]);
  expect((await finishFlow(folder)).made).toEqual([]);
  version++;
  expect((await finishFlow(folder)).made).toEqual(["csv_example_gen"]);
});

test("a copied project reads its own files, and relative paths follow the current folder", async () => {
  const top =
    'const full = csvExampleGen({ inputBase: new URL("people.csv", import.meta.url) }).named("full");';
  const source = workflowSource(top, 'full, csvExampleGen({ inputBase: "people.csv" })');
  const folder = scratch({
    "flow.ts": source.replace('"out"', 'new URL("out", import.meta.url)'),
    "people.csv": PEOPLE,
  });
  await finishFlow(folder);
  const copy = scratch();
  cpSync(folder, copy, { recursive: true, preserveTimestamps: true });
  expect((await finishFlow(copy)).made).toEqual(["full", "csv_example_gen"]);
  const { stderr } = await succeed(IN_PROCESS, copy, ["run", join(folder, "flow.ts")]);
  expect(stderr.match(/^Running .*/gm)).toEqual([
    "Running csv_example_gen, because it last ran in another folder",
  ]);
});

test("a folder of input may hold the root and the code", async () => {
  const top = `const examples = csvExampleGen({ inputBase: "." });
    const copy = defineComponent({ name: "copy", run: ({ examples }, { output, writeSinks }) => writeSinks(writeCsv(examples.read("eval"), output.join("eval"))) });`;
  const folder = scratch({
    "flow.ts": workflowSource(top, "copy({ examples })"),
    "people.csv": PEOPLE,
  });
  await finishFlow(folder);
  edit(folder, "flow.ts", 'read("eval")', 'read("train")');
  expect((await finishFlow(folder)).made).toEqual(["copy"]);
  writeFileSync(join(folder, "people.csv"), PEOPLE);
  await finishFlow(folder);
  expect(Object.values(await splitsAt(folder, "csv_example_gen")).flat().length).toBe(300);
});

test("a file that is edited or added at any depth of an artifact reruns the components that use it", async () => {
  const top =
    `const made = defineComponent({ name: "made", run: (_, { writeJson }) => writeJson("model/config.json", 0.5) })();
    const taker = defineComponent({ name: "taker", run: async ({ made }, { writeJson }) => writeJson("n.json", await made.readJson("other.json").catch(() => made.readJson("model/config.json"))) });`;
  const folder = scratch({ "flow.ts": workflowSource(top, "taker({ made })") });
  await finishFlow(folder);
  for (
    const [name, value, made] of [["model/config.json", 0.7, ["taker"]], ["other.json", 1, [
      "taker",
    ]], [".other.json.swp", 1, []]]
  ) {
    writeFiles(folder, { [`out/made/${name}`]: `${value}\n` });
    expect([(await finishFlow(folder)).made, jsonAt(folder, "taker/n.json")]).toEqual([
      made,
      value,
    ]);
  }
});

test("a choice between two components of one name is noticed", async () => {
  const top =
    `const note = defineComponent({ name: "note", run: ({ fn }, { writeJson }) => writeJson("n.json", fn()) });
    const first = note({ fn: () => 1 }), second = note({ fn: () => 2 });`;
  const folder = scratch({ "flow.ts": workflowSource(top, "first") });
  await finishFlow(folder);
  edit(folder, "flow.ts", "[first]", "[second]");
  await finishFlow(folder);
  expect(jsonAt(folder, "note/n.json")).toBe(2);
});

const SCHEMA = workflowSource(
  `const statistics = statisticsGen({ examples: csvExampleGen({ inputBase: "people.csv" }) });`,
  "exampleValidator({ statistics, schema: schemaGen({ statistics }) })",
);

test("an edit to an artifact takes effect, and is kept when the artifact is rebuilt", async () => {
  const folder = scratch({ "flow.ts": SCHEMA, "people.csv": PEOPLE });
  await finishFlow(folder);
  edit(folder, "out/schema_gen/schema.json", '"Lima", ', "");
  writeFiles(folder, { "out/schema_gen/notes/why.txt": "mine" });
  const edited = await finishFlow(folder);
  expect(edited.made).toEqual(["example_validator"]);
  expect(edited.stderr).toContain('"Lima"');

  appendFileSync(join(folder, "people.csv"), "300,20,Oslo,0\n");
  const { stderr } = await finishFlow(folder);
  const kept = /has moved to (out\/schema_gen\.edited-\w+)\./.exec(stderr)[1];
  expect(readFileSync(join(folder, kept, "notes/why.txt"), "utf8")).toBe("mine");
  expect(readFileSync(join(folder, kept, "schema.json"), "utf8")).not.toContain("Lima");
  expect(jsonAt(folder, "schema_gen/schema.json").features.city.values).toContain("Lima");
});

test("an artifact that has lost a file, or part of a shard, is rebuilt", async () => {
  const folder = scratch({ "flow.ts": SCHEMA, "people.csv": PEOPLE });
  await finishFlow(folder);
  rmSync(join(folder, "out/statistics_gen/statistics.json"));
  expect((await finishFlow(folder)).made).toEqual(["statistics_gen"]);
  truncateSync(
    filesBelow(join(folder, "out/csv_example_gen")).find((path) => /-00001$/.test(path)),
    100,
  );
  const { made, stderr } = await finishFlow(folder);
  expect(made).toEqual(["csv_example_gen", "statistics_gen"]);
  expect(stderr).toContain("is missing from its artifact, or damaged");
});

test("a folder that is not this workflow's artifact is never replaced", async () => {
  const folder = scratch({ "flow.ts": counting("1"), "out/count/mine.txt": "mine" });
  expect((await runFlow(folder)).stderr).toContain(
    'out/count: it holds "mine.txt", and has no artifact.json',
  );
  rmSync(join(folder, "out/count/mine.txt"));
  await finishFlow(folder);
  edit(folder, "flow.ts", '"sample"', '"other"');
  expect((await runFlow(folder)).stderr).toContain('it is an artifact of the workflow "sample"');
  edit(folder, "out/count/artifact.json", '"formatVersion": 1', '"formatVersion": 2');
  expect(await runFlow(folder)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("its format version is 2"),
  });
  expect(jsonAt(folder, "count/n.json")).toBe(1);
});

test("--dry_run says what would run and why, and changes nothing", async () => {
  const folder = scratch({ "flow.ts": SCHEMA, "people.csv": PEOPLE });
  expect((await finishFlow(folder, ["--dry_run"])).stdout).toMatch(
    /csv_example_gen +local +runs, because it has no artifact/,
  );
  expect(existsSync(join(folder, "out"))).toBe(false);
  await finishFlow(folder);
  edit(
    folder,
    "flow.ts",
    "schemaGen({ statistics })",
    'schemaGen({ statistics, file: "s.json" }).withOptions({ runner: "spark" })',
  );
  expect(
    (await finishFlow(folder, ["--dry_run"])).stdout.split("\n").map((line) =>
      line.trim().split(/ {2,}/)
    ),
  ).toEqual([
    ["sample"],
    ["csv_example_gen", "local", "up to date"],
    ["statistics_gen", "local", "up to date"],
    ["schema_gen", "spark", "runs, because its parameters have changed"],
    ["example_validator", "local", "runs if an input changes"],
    [""],
  ]);
  expect((await finishFlow(folder, ["--dry_run", "mermaid"])).stdout).toContain(
    "c2 --> c3\n  c1 --> c3",
  );
});

test("a workflow accepts Beam's options. Flags override them, and a component's own options override both", async () => {
  const components =
    'csvExampleGen({ inputBase: "a.csv" }), csvExampleGen({ inputBase: "a.csv" }).named("own").withOptions(["--runner=DirectRunner"])';
  const folder = scratch({
    "flow.ts": workflowSource(
      "",
      components,
      'options: ["--runner=FlinkRunner", "--parallelism=2"]',
    ),
  });
  const runners = async (...flags) =>
    (await finishFlow(folder, ["--dry_run", ...flags])).stdout.match(/\b(local|flink|spark)\b/g);
  expect(await runners()).toEqual(["flink", "local"]);
  expect(await runners("--runner", "spark")).toEqual(["spark", "local"]);
});
