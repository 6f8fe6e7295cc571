// User-defined components: their jobs, their files, their failures and their runners.

import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { runWorkflow, StatisticsArtifact } from "../../src/workflows/mod.ts";
import { digestsAt } from "../support/buckets.ts";
import { IN_PROCESS, RUNTIMES, start, until } from "../support/command.ts";
import { jsonlIn } from "../support/pipelines.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import {
  edit,
  finishFlow,
  jsonAt,
  PEOPLE,
  runFlow,
  splitsAt,
  workflowSource,
} from "../support/workflows.ts";

const scratch = scratchFolders();

/** A workflow of one component, whose function has this body from line 4. */
const only = (body, more = "") =>
  workflowSource(
    `const own = defineComponent({ name: "own", ${more} async run(params, context) { const { assets, collect, once, output, writeDataset, writeFile, writeJson, writeSinks } = context;
    ${body} } });`,
    "own()",
  );

test.each(RUNTIMES)(
  "each job of a function builds on the earlier ones, under %s",
  async (runtime) => {
    const folder = scratch({
      "flow.ts": only(`
      let limit = await once("start", () => { fs.appendFileSync("once.log", "x"); return 100; });
      for (let round = 0; round < 2; round++) {
        const below = limit;
        [limit] = await collect(range(1000).filter((n) => n < below && n % 2 === 0).count());
        await writeFile("rounds/" + round, String(limit));
      }
      const [{ sums, names }, [max]] = await Promise.all([
        collect({ sums: range(limit).combine(combiners.sum()), names: create(["a", "b"]) }),
        collect(range(limit).top(1)),
      ]);
      await writeSinks(writeJsonl(range(2).map((n) => ({ n: n + max })), output.join("rows")));
      await writeDataset({ features: { n: features.scalar("int32") }, splits: { train: range(3).map((n) => [n, { n: n + limit }]) }, keepOrder: true });
      fs.appendFileSync("after.log", "x");
      await writeJson("result.json", { sums, names, big: 2n ** 60n });`),
    });
    await finishFlow(folder, [], runtime);
    expect(readFileSync(join(folder, "out/own/result.json"), "utf8")).toBe(
      '{\n  "sums": [300],\n  "names": ["a", "b"],\n  "big": 1152921504606846976\n}\n',
    );
    expect(readFileSync(join(folder, "out/own/rounds/0"), "utf8")).toBe("50");
    expect(jsonlIn(folder, "out/own/rows")).toEqual([{ n: 24 }, { n: 25 }]);
    expect(await splitsAt(folder, "own")).toEqual({ train: [{ n: 25 }, { n: 26 }, { n: 27 }] });
    expect(["once.log", "after.log"].map((name) => readFileSync(join(folder, name), "utf8")))
      .toEqual(["x", "x"]);
    expect(readdirSync(join(folder, "out/own")).sort()).toEqual([
      "1.0.0",
      "artifact.json",
      "result.json",
      "rounds",
      "rows",
    ]);
  },
);

test("a component may wrap a built-in one, and be used in its place", async () => {
  const top = `class Counted extends StatisticsArtifact {}
    const counted = defineComponent({
      name: "countedStatistics", inputs: { examples: ExamplesArtifact }, output: Counted,
      async run({ examples }, context) {
        const { splits } = await statisticsGen.run({ examples, splits: ["train[:50]"] }, context);
        const { mean } = splits["train[:50]"].features.id.numbers;
        await context.writeJson("above.json", await context.collect(examples.read("train[:50]").filter(({ id }) => id > mean).count()));
      },
    });
    const cleaned = defineComponent({
      name: "cleaned", inputs: { examples: ExamplesArtifact }, output: ExamplesArtifact,
      async run({ examples }, { writeDataset }) {
        const train = examples.read("all", { keyed: true }).filter(([, { age }]) => age !== null);
        await writeDataset({ features: await examples.features(), splits: { train } });
      },
    });
    const examples = cleaned({ examples: csvExampleGen({ inputBase: "people.csv" }) });`;
  const folder = scratch({
    "flow.ts": workflowSource(top, "schemaGen({ statistics: counted({ examples }) })"),
    "people.csv": PEOPLE,
  });
  await finishFlow(folder);
  const { train } = await splitsAt(folder, "cleaned");
  const ids = train.slice(0, 50).map(({ id }) => Number(id));
  expect(train.length).toBe(270);
  expect(jsonAt(folder, "counted_statistics/above.json")).toEqual([
    ids.filter((id) => 50 * id > ids.reduce((a, b) => a + b)).length,
  ]);
  expect(jsonAt(folder, "schema_gen/schema.json").features.age.minPresence).toBe(1);
});

const SLOW = only(`
  const [first] = await collect(range(4).map((n) => (fs.appendFileSync("first.log", "x"), n)).count());
  const all = await collect(range(8).map(async (n) => {
    if (n === 5 && fs.existsSync("fail")) throw new Error("not now");
    while (n === 5 && fs.existsSync("hang")) { fs.writeFileSync("hanging", ""); await new Promise((go) => setTimeout(go, 20)); }
    fs.appendFileSync("second.log", String(n));
    return n + first;
  }));
  await writeJson("all.json", all);`);

test.each(["fail", "SIGKILL", "SIGINT"])(
  "after %s, a run keeps the tasks that were finished",
  async (how) => {
    const trouble = how === "fail" ? "fail" : "hang";
    const folder = scratch({ "flow.ts": SLOW, [trouble]: "" });
    const { child, done } = start("bun", folder, ["run", "flow.ts", "--workers", "1"]);
    if (how !== "fail") {
      await until(() => existsSync(join(folder, "hanging"))).then(() => child.kill(how));
    }
    const { status, stderr } = await done;
    expect(status).toBe({ fail: 1, SIGKILL: null, SIGINT: 130 }[how]);
    if (how === "fail") {
      expect(stderr).toMatch(
        /Component "own" failed\. Step "map" failed.*not now\n {2}in step "map" \(flow.ts:6\)/,
      );
    }
    expect(existsSync(join(folder, "out/own"))).toBe(false);
    rmSync(join(folder, trouble));
    expect((await finishFlow(folder)).stderr).toContain("Resuming with 5 finished tasks");
    expect(readFileSync(join(folder, "first.log"), "utf8")).toBe("xxxx");
    expect([...readFileSync(join(folder, "second.log"), "utf8")].sort().join("")).toBe("01234567");
    expect(jsonAt(folder, "own/all.json")).toEqual([4, 5, 6, 7, 8, 9, 10, 11]);
  },
);

test.each([
  'await assets.join("k" + ".txt".slice(0)).text()',
  'fs.readFileSync("k.txt", "utf8")',
])("a resume keeps nothing that was computed from %s, which has changed since", async (read) => {
  const body = `const k = Number(${read});
    const all = await collect(range(2).map((n) => n + k));
    if (k === 1) throw new RangeError("too small");
    await writeJson("all.json", all);`;
  const folder = scratch({ "flow.ts": only(body), "k.txt": "1" });
  expect((await runFlow(folder)).stderr).toMatch(
    /Component "own" failed\. .*RangeError: too small\n {2}at run \(flow.ts:6\)/,
  );
  writeFiles(folder, { "k.txt": "10" });
  await finishFlow(folder);
  expect(jsonAt(folder, "own/all.json")).toEqual([10, 11]);
});

test("the old artifact stays intact if the new one fails", async () => {
  const folder = scratch({ "flow.ts": only('await writeJson("n.json", 1);') });
  await finishFlow(folder);
  const before = await digestsAt(join(folder, "out/own"));
  edit(folder, "flow.ts", "1);", '2); throw new Error("late");');
  expect((await runFlow(folder)).status).toBe(1);
  expect(await digestsAt(join(folder, "out/own"))).toEqual(before);
});

test("failRun keeps the artifact and stops each run, and a warning is repeated", async () => {
  const source = only(
    'await writeJson("n.json", 1); context.warn("mind"); context.failRun("Not good enough.");',
  )
    .replace("[own()]", '[own(), own().named("later")]');
  const folder = scratch({ "flow.ts": source });
  for (const made of [["own"], []]) {
    const result = await runFlow(folder);
    expect([result.status, result.made]).toEqual([1, made]);
    expect(result.stderr).toContain(
      'Warning: mind\nComponent "own" failed. Not good enough.\n  see out/own',
    );
  }
  expect(readdirSync(join(folder, "out"))).toEqual(["own"]);
});

test.each([
  ['await once("x", () => collect(range(1)));', 'Cannot run a job inside once("x")'],
  ["collect(range(1));", "returned before a job or a write had ended"],
  ['await writeFile("../x", "");', 'Cannot write the string "../x"'],
  ['await writeFile("artifact.json", "");', 'and not "artifact.json"'],
  ['await writeFile("x", 1);', "expected text or a Uint8Array"],
  ['await writeJson("x", { f() {} });', 'Cannot write "x": it holds a function'],
  [
    'for (const n of [1, 2]) await writeDataset({ features: { n: features.scalar("int32") }, splits: { train: [[0, { n }]] } });',
    "writeDataset was called twice",
  ],
  ["await collect([1]);", "collect needs a collection"],
  ['await writeSinks(writeJsonl(range(1), "elsewhere"));', "needs a folder in its artifact"],
  [
    "await writeDataset({ features: {}, splits: {}, shards: 1 });",
    'writeDataset has no option "shards"',
  ],
  [
    'if (!(await import("node:worker_threads")).isMainThread) return; await collect(range(1));',
    'A worker never reached job 1 of "own"',
  ],
  [
    "await collect(range(1 + Math.floor(Math.random() * 1e9)));",
    "Put what depends on time, randomness or the machine in once",
  ],
  ["", "it never called writeDataset", "output: ExamplesArtifact,"],
])("%s is refused", async (body, message, more = "") => {
  const folder = scratch({ "flow.ts": only(body, more) });
  const needsThreads = body.includes("isMainThread");
  const { status, stderr } = await runFlow(folder, [], needsThreads ? RUNTIMES[0] : IN_PROCESS);
  expect(stderr).toContain(message);
  expect([status > 0, existsSync(join(folder, "out/own"))]).toEqual([true, false]);
});

test.each([
  [
    "schemaGen({ statistics: examples })",
    'schemaGen needs a component that makes StatisticsArtifact as "statistics", but got "csv_example_gen", which makes ExamplesArtifact',
  ],
  [
    "statisticsGen({ examples }), statisticsGen({ examples })",
    'two components are named "statistics_gen"',
  ],
  ["statisticsGen", "components holds a function. Call it"],
  ['examples.named("A b")', "A component's name is in lower case"],
  ['statisticsGen({ examples, split: "train" })', 'Did you mean "splits"?'],
  [
    'examples, statisticsGen({ examples }).withOptions({ flinkMaster: "a:1" })',
    'Invalid options for "statistics_gen": --flink_master needs --runner flink',
  ],
  [
    'defineComponent({ name: "x", output: Map, run() {} })()',
    "output must be Artifact or a subclass",
  ],
])("%s is refused before anything runs", async (components, message) => {
  const folder = scratch({
    "flow.ts": workflowSource(
      'const examples = csvExampleGen({ inputBase: "people.csv" });',
      components,
    ),
    "people.csv": PEOPLE,
  });
  expect((await runFlow(folder)).stderr).toContain(message);
  expect(existsSync(join(folder, "out"))).toBe(false);
});

test("runWorkflow reports what it made, and two concurrent runs make it once", async () => {
  const folder = scratch({ "people.csv": PEOPLE });
  const components =
    `statisticsGen({ examples: csvExampleGen({ inputBase: "${folder}/people.csv" }) })`;
  writeFiles(folder, {
    "flow.ts": workflowSource("", components).replace('"out"', `"${folder}/out"`),
  });
  const runs = await Promise.all(
    [1, 2].map(() => runWorkflow(join(folder, "flow.ts"), { quiet: true })),
  );
  expect(runs.map(({ components }) => components.map(({ skipped }) => skipped).join()).sort())
    .toEqual(["false,false", "true,true"]);
  const { splits } = await new StatisticsArtifact(runs[0].components[1].directory).statistics();
  expect(splits.train.numExamples + splits.eval.numExamples).toBe(300);
});
