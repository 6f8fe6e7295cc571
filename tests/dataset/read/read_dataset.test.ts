import { expect, test } from "bun:test";
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { readDataset } from "../../../src/mod.ts";
import { CHEAP_RUNTIMES, succeed } from "../../support/command.ts";
import { builtIn, datasetSource, examplesIn, upTo } from "../../support/datasets.ts";
import { buildInThread } from "../../support/in_process.ts";
import { flipByte, scratchFolders } from "../../support/scratch.ts";
import { readInPieces } from "../../support/tables.ts";

const scratch = scratchFolders();
const original = scratch({
  "sample.ts": datasetSource(
    `const examples = (count) => range(count).map((n) => [n, { n, more: { bytes: [n, 1] } }]);
    return { train: examples(20), dev: examples(5) };`,
    {
      features:
        "{ n: features.scalar('int32'), more: { bytes: features.tensor({ shape: [null], dtype: 'uint8' }) } }",
    },
  ),
});
const dataDir = join(original, "data");
await buildInThread(join(original, "sample.ts"), { dataDir, numShards: 3, quiet: true });

test("examples come in stored order, one shard per task, keyed by their index", async () => {
  const rows = readDataset("sample", { dataDir, keyed: true });
  const { pieces, elements } = await readInPieces(rows);
  expect(pieces).toBe(3);
  expect(elements).toEqual([...(await examplesIn(original, "train")).entries()]);
  expect(await readDataset(builtIn(original), { split: "dev" }).collect())
    .toEqual(await examplesIn(original, "dev"));
});

test("a wrong reference, split or option is reported", async () => {
  expect(() => readDataset(7)).toThrow("needs a name, a directory or a URL");
  expect(() => readDataset("sample", { splits: "dev" })).toThrow('no option "splits"');
  await expect(readDataset("other", { dataDir }).collect()).rejects.toThrow('No dataset "other"');
  await expect(readDataset("sample", { dataDir, split: "test" }).collect())
    .rejects.toThrow('has no split "test", only');
});

test("a damaged or missing shard is reported", async () => {
  const folder = scratch();
  cpSync(builtIn(original), folder, { recursive: true });
  const shard = join(folder, "sample-train.tfrecord-00001-of-00003");
  flipByte(shard, 20);
  await expect(readDataset(folder).collect()).rejects.toThrow(`${shard} is damaged`);
  rmSync(shard);
  await expect(readDataset(folder).collect()).rejects.toThrow(`${shard}: there is no such file`);
});

test.each(CHEAP_RUNTIMES)("one dataset is built from another under %s", async (runtime) => {
  const derived = (value) =>
    scratch({
      "sample.ts": datasetSource(
        `return { train: readDataset(${JSON.stringify(builtIn(original))}, { keyed: true })
          .map(([key, { n }]) => [key, { n: ${value} }]) };`,
        { top: 'import { readDataset } from "shardline";' },
      ),
    });
  const folder = derived("2 * n");
  await succeed(runtime, folder, ["build", "sample.ts", "--workers", "2"]);
  expect((await examplesIn(folder, "train")).map(({ n }) => n).sort((a, b) => a - b))
    .toEqual(upTo(20).map((n) => 2 * n));
  await expect(succeed(runtime, derived('key === 8 ? "x" : n'), ["build", "sample.ts"]))
    .rejects.toThrow(/record 2 in \S+train.tfrecord-00001-of-00003/);
});
