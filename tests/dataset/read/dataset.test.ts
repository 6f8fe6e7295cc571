import { expect, test } from "bun:test";
import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { verifyDataset } from "../../../src/dataset/read/verify.ts";
import { openDataset } from "../../../src/mod.ts";
import { builtIn, datasetSource } from "../../support/datasets.ts";
import { buildInThread } from "../../support/in_process.ts";
import { flipByte, scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const original = scratch({
  "sample.ts": datasetSource("return { dev: range(20).map((n) => [n, { n }]) };"),
});
await buildInThread(join(original, "sample.ts"), {
  dataDir: join(original, "data"),
  numShards: 2,
  quiet: true,
});
const SHARD = "sample-dev.tfrecord-00001-of-00002";

function copy(name = "sample/1.0.0", dataDir = scratch()) {
  cpSync(builtIn(original), join(dataDir, name), { recursive: true });
  return join(dataDir, name);
}

test("a name opens the newest version that matches", async () => {
  const dataDir = scratch();
  for (const version of ["1.9.0", "1.10.0", "2.0.0", ".3.0.0.work"]) {
    copy(`sample/${version}`, dataDir);
  }
  const opened = async (reference) => (await openDataset(reference, { dataDir })).directory;
  expect(await opened("sample")).toEndWith("2.0.0");
  expect(await opened("sample:1.*.*")).toEndWith("1.10.0");
  await expect(opened("sample:3.0.0")).rejects.toThrow(
    'It holds "sample:1.10.0", "sample:1.9.0", "sample:2.0.0"',
  );
  await expect(opened(join(dataDir, "sample"))).rejects.toThrow('its folders: "1.10.0", "1.9.0"');
  await expect(opened("other")).rejects.toThrow('No dataset "other" is in');
});

test("a reader can be read twice, and an unknown split names the known ones", async () => {
  const dataset = await openDataset(builtIn(original));
  const reader = dataset.read();
  expect(await Array.fromAsync(reader)).toHaveLength(reader.numExamples);
  expect(await Array.fromAsync(reader)).toHaveLength(20);
  expect(() => dataset.read({ split: "train" })).toThrow(
    'sample:1.0.0 has no split "train", only "dev"',
  );
});

test("a misspelt option is refused, not ignored", async () => {
  await expect(buildInThread("my_dataset", { data_dir: "x" })).rejects.toThrow(
    'build has no option "data_dir"',
  );
  await expect(openDataset("sample", "folder")).rejects.toThrow("takes an object of options");
  const dataset = await openDataset(builtIn(original));
  expect(() => dataset.read({ splits: "dev" })).toThrow('read has no option "splits"');
});

// Each record of the dataset takes 30 bytes.
test.each([
  [
    "is damaged at byte 60, in record 3: the checksum of its payload is wrong",
    (file) => flipByte(file, 75),
  ],
  [
    "is damaged at byte 90, in record 4: the file ends before the record does",
    (file) => truncateSync(file, 100),
  ],
  [
    "is damaged: it holds 3 records, but dataset_info.json says 10",
    (file) => truncateSync(file, 90),
  ],
  [": there is no such file", (file) => rmSync(file)],
])("reading and verifying both report that a shard %s", async (message, damage) => {
  const directory = copy();
  damage(join(directory, SHARD));
  const dataset = await openDataset(directory);
  const expected = `${SHARD}${message.startsWith(":") ? "" : " "}${message}`;
  await expect(Array.fromAsync(dataset.read())).rejects.toThrow(expected);
  expect((await verifyDataset(dataset)).faults).toEqual([expect.stringContaining(expected)]);
});

function edit(file, from, to) {
  writeFileSync(file, readFileSync(file, "utf8").replace(from, to));
}

test.each([
  [
    "do not match their shard",
    (directory) => flipByte(join(directory, `.shardline/${SHARD}.offsets`), 80),
  ],
  [
    "but dataset_info.json says 1,280",
    (directory) => edit(join(directory, "dataset_info.json"), '"280"', '"1280"'),
  ],
  [
    "it is stored as another type",
    (directory) => edit(join(directory, "features.json"), "int32", "float32"),
  ],
])("verifying finds what checksums cannot: %s", async (message, damage) => {
  const directory = copy();
  expect((await verifyDataset(await openDataset(directory))).faults).toEqual([]);
  damage(directory);
  expect((await verifyDataset(await openDataset(directory))).faults[0]).toContain(message);
});

test.each([
  ["dataset_info.json", "{", "", "dataset_info.json: it is damaged"],
  ["dataset_info.json", "{DATASET}", "../{DATASET}", "lie outside the dataset"],
  [".shardline/build.json", '"formatVersion": 1', '"formatVersion": 2', "its format version is 2"],
])("bad metadata in %s is refused (%#)", async (file, from, to, message) => {
  const directory = copy();
  edit(join(directory, file), from, to);
  await expect(openDataset(directory).then(verifyDataset)).rejects.toThrow(message);
});
