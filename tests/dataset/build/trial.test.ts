import { expect, test } from "bun:test";
import { existsSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { openDataset } from "../../../src/mod.ts";
import { IN_PROCESS, shardline, succeed } from "../../support/command.ts";
import { builtIn, datasetSource, upTo } from "../../support/datasets.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();

/** The numbers in each split of a trial, sorted. */
async function trial(folder, ...flags) {
  await succeed(IN_PROCESS, folder, ["build", "--max_examples_per_split", ...flags, "sample"]);
  const dataset = await openDataset("sample", { dataDir: join(folder, "data/.trial") });
  const found = {};
  for (const { name: split } of dataset.splits) {
    found[split] = (await Array.fromAsync(dataset.read({ split }), ({ n }) => n)).sort((a, b) =>
      a - b
    );
  }
  return found;
}

test("a trial takes the first examples and stops, through shared collections, reshuffle and partition", async () => {
  const folder = scratch({
    "sample.ts": datasetSource(
      `const pairs = generate(function* () {
        try { for (let n = 0;; n++) yield n; } finally { fs.appendFileSync("closed", "x"); }
      }).reshuffle().map((n) => [n, { n }]);
      const { even, odd } = pairs.partition(["even", "odd"], ([n]) => n % 2 ? "odd" : "even");
      const few = range(2).map((n) => [n - 2, { n: n - 2 }]);
      return { even, odd, few, both: flatten([few, pairs, odd]) };`,
      { top: 'import { flatten, generate } from "shardline";' },
    ),
  });
  expect(await trial(folder, "3")).toEqual({
    even: [0, 2, 4],
    odd: [1, 3, 5],
    few: [-2, -1],
    both: [-2, -1, 0],
  });
  expect(readFileSync(join(folder, "closed"), "utf8")).toBe("xxx");
});

test("a trial's examples have their real values, because aggregations read all their input", async () => {
  const folder = scratch({
    "sample.ts": datasetSource(
      "return { train: range(1000).keyBy((n) => n % 10).countPerKey().map(([k, n]) => [k, { n }]) };",
    ),
  });
  expect(await trial(folder, "2")).toEqual({ train: [100, 100] });
});

test("skipped examples do not count, the flag defaults to one, and each trial replaces the last", async () => {
  const folder = scratch({
    "sample.ts": datasetSource(
      "return { train: range(1e6).map((n) => [n, { n: n === 1 ? 'bad' : n }]) };",
    ),
  });
  expect(await trial(folder)).toEqual({ train: [0] });
  expect(await trial(folder, "3", "--max_rejects=5", "--num_shards=64")).toEqual({
    train: [0, 2, 3],
  });
});

test("a trial cannot be mistaken for the full dataset", async () => {
  const folder = scratch({
    "sample.ts": datasetSource("return { train: range(9).map((n) => [n, { n }]) };"),
  });
  const run = (...args) => shardline(IN_PROCESS, folder, args);
  const { stderr } = await run("build", "sample", "--max_examples_per_split=2");
  expect(stderr).toContain("Built a TRIAL of sample:1.0.0");
  expect(existsSync(join(folder, "data/sample"))).toBe(false);
  expect((await run("cat", "sample")).stderr).toContain(
    "There is a trial of it: add --data_dir data/.trial",
  );
  expect((await run("info", "sample", "--data_dir=data/.trial")).stdout).toContain(
    "A TRIAL of at most 2 examples",
  );
  expect(await run("build", "sample", "--max_examples_per_split=2", "--publish_dir=p"))
    .toMatchObject({ status: 2 });

  renameSync(join(folder, "data/.trial/sample"), join(folder, "data/sample"));
  expect((await run("build", "sample")).stderr).toContain(
    "it is a trial of at most 2 examples a split",
  );
  await run("build", "sample", "--overwrite");
  await run("build", "sample", "--max_examples_per_split=2");
  const whole = await Array.fromAsync((await openDataset(builtIn(folder))).read(), ({ n }) => n);
  expect(whole.sort()).toEqual(upTo(9));
});
