import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openDataset } from "../../../src/mod.ts";
import { CHEAP_RUNTIMES, IN_PROCESS, shardline, succeed } from "../../support/command.ts";
import { builtIn, datasetSource, examplesIn, inTfdsOrder, upTo } from "../../support/datasets.ts";
import { parseLines } from "../../support/pipelines.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const project = (splits, options) => scratch({ "sample.ts": datasetSource(splits, options) });
const numbersIn = async (folder, split) => (await examplesIn(folder, split)).map(({ n }) => n);

test.each(CHEAP_RUNTIMES)(
  "under %s, a collection that feeds two splits and the metadata is computed once",
  async (runtime) => {
    const folder = project(`const parsed = range(50).map((n) => {
      fs.appendFileSync(assets.join("calls").location, "x");
      return [n, { n }];
    });
    metadata.set("count", parsed.count().asSingleton());
    metadata.set("sizes", parsed.keyBy(([n]) => n < 10 ? "é" : "large").countPerKey().asMap());
    metadata.set("fixed", { id: 2n ** 60n });
    return { train: parsed.filter(([n]) => n % 5), test: parsed.filter(([n]) => n % 5 === 0) };`);
    await succeed(runtime, folder, ["build", "sample.ts"]);
    expect(readFileSync(join(folder, "calls")).length).toBe(50);
    expect(await numbersIn(folder, "train")).toEqual(
      inTfdsOrder("train", upTo(50).filter((n) => n % 5)),
    );
    expect(await numbersIn(folder, "test")).toEqual(
      inTfdsOrder("test", upTo(10).map((n) => 5 * n)),
    );
    expect((await openDataset(builtIn(folder))).metadata)
      .toEqual({ count: 50, sizes: { é: 10, large: 40 }, fixed: { id: 2n ** 60n } });
  },
);

test.each([
  ['metadata.set("late", n)', 'Cannot set the metadata "late": a step runs on a worker'],
  ["metadata.late = n", "TypeError"],
  ["words.push(n)", "TypeError"],
  ["seen.add(n)", "metadata cannot be changed"],
  ["config.size = n", "TypeError"],
])("a step that does %s gets an error", async (change, message) => {
  const folder = project(
    `const [words, seen] = [[], new Set()];
    metadata.set("early", { words, seen });
    return { train: range(3).map((n) => (${change}, [n, { n }])) };`,
    { extra: 'configs: [{ name: "a", size: 1 }],' },
  );
  const { status, stderr } = await shardline(IN_PROCESS, folder, ["build", "sample.ts"]);
  expect(status).toBe(1);
  expect(stderr).toContain('Step "map" failed on');
  expect(stderr).toContain(message);
});

test("metadata that is not a single value is reported", async () => {
  const folder = project(
    `metadata.set("mean", range(2).asSingleton()); return { train: [[1, { n: 1 }]] };`,
  );
  expect((await shardline(IN_PROCESS, folder, ["build", "sample.ts"])).stderr)
    .toMatch(
      /asSingleton needs one element, but got 2 elements\n.*sample\.ts:7\), metadata "mean"/,
    );
});

test("examples that cannot be encoded are skipped and listed, and their neighbours are intact", async () => {
  const folder = project(
    `return { *train() { for (let n = 0; n < 9; n++) yield n === 7 ? n : [n, { a: "x".repeat(n), n: n % 4 ? n : "bad" }]; } };`,
    { features: "{ a: features.text(), n: features.scalar('int32') }" },
  );
  const { stderr } = await succeed(IN_PROCESS, folder, [
    "build",
    "sample.ts",
    "--max_rejects",
    "4",
  ]);
  expect(stderr).toContain(
    "Skipped 4 bad elements. See data/sample/1.0.0/.shardline/rejects.jsonl",
  );
  expect(await examplesIn(folder)).toEqual(
    inTfdsOrder("train", [1, 2, 3, 5, 6]).map((n) => ({ a: "x".repeat(n), n })),
  );
  const rejects = parseLines(
    readFileSync(join(builtIn(folder), ".shardline/rejects.jsonl"), "utf8"),
  );
  expect(rejects.map(({ source }) => source.match(/\d+/)[0])).toEqual(["1", "5", "8", "9"]);
  expect(rejects[1].reason).toStartWith('Cannot encode feature "n" of example "4"');
  await succeed(IN_PROCESS, folder, ["verify", "sample"]);
});

test("a duplicate key names both of its sources, across a flatten and a shuffle", async () => {
  const folder = project(
    `return { train: flatten(range(9), create([20, 7]).reshuffle()).map((n) => [n, { n }]) };`,
    { top: 'import { flatten } from "shardline";' },
  );
  expect((await shardline(IN_PROCESS, folder, ["build", "sample.ts", "--max_rejects=5"])).stderr)
    .toContain("the first from 7 of range(0, 9)\n  the second from the value at index 1 of create");
});
