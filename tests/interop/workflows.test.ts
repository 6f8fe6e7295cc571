// A workflow gives the same artifacts wherever its components run, and wherever its root is.

import { afterAll, expect, test } from "bun:test";
import { join } from "node:path";
import { QUICK_ENGINES_ENV } from "../../scripts/jvm_archives.ts";
import { storeFor } from "../../src/storage/location.ts";
import { runWorkflow } from "../../src/workflows/mod.ts";
import { namesAt } from "../support/buckets.ts";
import { BUCKET, setEnv, startGcs, startS3 } from "../support/emulators.ts";
import { scratchFolders } from "../support/scratch.ts";
import { inSoak } from "../support/soak.ts";
import {
  ALL_OF_WHOLE,
  csvOf,
  edit,
  finishFlow,
  jsonAt,
  PEOPLE,
  resultsAt,
  WHOLE,
  workflowSource,
} from "../support/workflows.ts";

const scratch = scratchFolders();
const [gcs, s3] = await Promise.all([startGcs(), startS3()]);
const env = { ...gcs.env, ...s3.env };
afterAll(setEnv(env));
afterAll(() => Promise.all([gcs.stop(), s3.stop()]));

// Enough rows for several tasks a split, and for the sketches to lose something.
const FILES = {
  "flow.ts": WHOLE,
  "flink-conf.yaml": "parallelism.default: 2\n",
  "people.csv": csvOf(
    30_000,
    (i) => ({
      id: i,
      age: i % 10 ? 18 + i * 7 % 6007 / 100 : "",
      city: `c${i % 3}`,
      label: Number(i * 7 % 6007 > 3000),
    }),
  ),
};
const local = scratch(FILES);
await finishFlow(local, [], "deno");
const expected = await resultsAt(join(local, "out"));

test.each([
  [
    "flink",
    "statistics_gen",
    "statisticsGen({ examples })",
    '["--runner=FlinkRunner", "--flink_conf_dir=."]',
    "deno",
  ],
  ...inSoak(["spark", "evaluator", 'slices: ["city"] })', '["--runner=SparkRunner"]', "bun"], [
    "beam",
    "trainer",
    "trainer({ examples: transformed })",
    '{ runner: "beam" }',
    "deno",
  ]),
])("on %s, %s gives what it gives locally", async (runner, name, call, options, runtime) => {
  const folder = scratch(FILES);
  edit(folder, "flow.ts", call, `${call}.withOptions(${options})`);
  const { stderr } = await finishFlow(folder, [], runtime, QUICK_ENGINES_ENV);
  expect(stderr.split(`Running ${name}\n`)[1].split(/^Running \w+$/m)[0]).toMatch(
    new RegExp(runner, "i"),
  );
  expect(ALL_OF_WHOLE.map((one) => jsonAt(folder, `${one}/artifact.json`).runner))
    .toEqual(ALL_OF_WHOLE.map((one) => one === name ? runner : "local"));
  expect(await resultsAt(join(folder, "out"))).toEqual(expected);
  expect(jsonAt(folder, `${name}/artifact.json`).from).toMatchObject({ files: [], listings: [] });
});

test.each(["gs", "s3"])(
  "a root in %s:// has the same artifacts, skips them and replaces them",
  async (scheme) => {
    const [folder, root] = [scratch(FILES), `${scheme}://${BUCKET}/flows/sample`];
    edit(folder, "flow.ts", '"out"', `"${root}"`);
    await finishFlow(folder, [], "bun", env);
    expect(await resultsAt(root)).toEqual(expected);
    expect((await finishFlow(folder, [], "deno", env)).made).toEqual([]);
    edit(folder, "flow.ts", "twice: age.map((n) => n * SCALE), ", "");
    expect((await finishFlow(folder, [], "bun", env)).made).toEqual([
      "transform",
      "trainer",
      "evaluator",
    ]);
    const names = await namesAt(root);
    expect(names).toContain("transform/1.0.0/dataset_info.json");
    expect(names.filter((name) => /^\.|unfinished|checks.json/.test(name))).toEqual([]);
  },
);

test("in a bucket, a dataset's metadata arrives after its shards, and the record last", async () => {
  const root = `gs://${BUCKET}/flows/ordered`;
  const generator = `csvExampleGen({ inputBase: ${
    JSON.stringify(join(scratch({ "a.csv": PEOPLE }), "a.csv"))
  } })`;
  const folder = scratch({
    "flow.ts": workflowSource("", generator).replace('"out"', `"${root}"`),
  });
  const store = storeFor(root);
  const [copy, arrived] = [store.copy, []];
  store.copy = (from, to) =>
    copy.call(store, from, to).then(() => void arrived.push(to.slice(root.length + 1)));
  try {
    await runWorkflow(join(folder, "flow.ts"), { quiet: true });
  } finally {
    store.copy = copy;
  }
  expect(arrived.filter((name) => /^csv.*-00001$/.test(name)).length).toBe(2);
  expect(arrived.slice(-2)).toEqual([
    "csv_example_gen/1.0.0/dataset_info.json",
    "csv_example_gen/artifact.json",
  ]);
});
