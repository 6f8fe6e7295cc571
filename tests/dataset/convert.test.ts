import { expect, test } from "bun:test";
import { dirname, join, relative } from "node:path";
import * as fs from "node:fs";
import { verifyDataset } from "../../src/dataset/read/verify.ts";
import { FILE_FORMATS } from "../../src/formats/file_formats.ts";
import { convertFormat, openDataset, readDataset } from "../../src/mod.ts";
import { Lock } from "../../src/storage/lock.ts";
import {
  CHEAP_RUNTIMES,
  IN_PROCESS,
  shardline,
  start,
  succeed,
  until,
} from "../support/command.ts";
import { builtIn, datasetSource, digestsOf, examplesIn } from "../support/datasets.ts";
import { buildInThread } from "../support/in_process.ts";
import {
  filesBelow,
  flipByte,
  hasShared,
  scratchFolders,
  SHARED,
  writeFiles,
} from "../support/scratch.ts";
import { recordsByShard, writeShard } from "../support/shards.ts";

const scratch = scratchFolders();

async function built(fileFormat, count = 20, numShards = 3) {
  const folder = scratch({
    "sample.ts": datasetSource(
      `metadata.set("answer", 42);
      const examples = (count) => range(count).map((n) => [n, { text: "ab".repeat(n % 900), label: n % 2 }]);
      return { train: examples(${count}), dev: examples(${numShards}) };`,
      { features: "{ text: features.text(), label: features.classLabel({ names: ['a', 'b'] }) }" },
    ),
  });
  const dataDir = join(folder, "data");
  await buildInThread(join(folder, "sample.ts"), { dataDir, fileFormat, numShards, quiet: true });
  return folder;
}

const BUILT = {};
for (const format of FILE_FORMATS) BUILT[format] = await built(format);

/** A folder with a copy of the TFRecord dataset in its data directory. */
function copy() {
  const folder = scratch();
  fs.cpSync(BUILT.tfrecord, folder, { recursive: true });
  return folder;
}

const convert = (directory, outFileFormat, options) =>
  convertFormat(directory, { outFileFormat, quiet: true, workers: 1, ...options });
const faultsIn = async (directory) => (await verifyDataset(await openDataset(directory))).faults;
const infoIn = (directory) => JSON.parse(fs.readFileSync(join(directory, "dataset_info.json")));
const shardOf = (folder, format) => join(builtIn(folder), `sample-train.${format}-00001-of-00003`);

test.each(FILE_FORMATS.flatMap((from) => FILE_FORMATS.map((to) => [from, to])))(
  "converting %s to %s gives the files that a build gives",
  async (from, to) => {
    const outDir = join(scratch(), "new");
    const result = await convert(builtIn(BUILT[from]), to, { outDir });
    expect(result).toMatchObject({ directory: outDir, fileFormat: to, reused: false });
    expect(digestsOf(outDir)).toEqual(digestsOf(builtIn(BUILT[to])));
    expect(fs.readdirSync(dirname(outDir))).toEqual(["new"]);
    expect((await convert(builtIn(BUILT[from]), to, { outDir })).reused).toBe(true);
  },
);

test.each(CHEAP_RUNTIMES)(
  "formats that are added in place under %s can each be read",
  async (runtime) => {
    const folder = copy();
    for (const format of ["parquet", "array_record"]) {
      await succeed(runtime, folder, ["convert_format", "sample", "--out_file_format", format]);
    }
    const directory = builtIn(folder);
    expect(infoIn(directory)).toEqual({
      ...infoIn(builtIn(BUILT.tfrecord)),
      alternativeFileFormats: ["parquet", "array_record"],
    });
    expect(fs.readdirSync(dirname(directory))).toEqual(["1.0.0"]);
    expect(await faultsIn(directory)).toEqual([]);
    const cat = async (...flags) =>
      (await succeed(runtime, folder, ["cat", "sample", ...flags])).stdout;
    const [lines, examples] = [await cat(), await examplesIn(folder)];

    fs.rmSync(shardOf(folder, "tfrecord"));
    expect(await cat("--file_format", "array_record")).toBe(lines);
    expect(await readDataset(directory, { fileFormat: "parquet" }).collect()).toEqual(examples);
    expect(await openDataset(directory, { fileFormat: "parquet" })).toMatchObject({
      fileFormat: "parquet",
      alternativeFileFormats: ["tfrecord", "array_record"],
    });
  },
);

test("verify checks an added format, and converting again repairs it", async () => {
  const folder = copy();
  const [directory, shard] = [builtIn(folder), shardOf(folder, "parquet")];
  await convert(directory, "parquet");
  const intact = digestsOf(directory);
  expect((await convert(directory, "parquet")).reused).toBe(true);
  expect((await convert(directory, "tfrecord", { overwrite: true })).reused).toBe(true);

  const records = (await recordsByShard(await openDataset(directory)))[1];
  await writeShard("parquet", shard, records.toReversed());
  expect(await faultsIn(directory)).toEqual([expect.stringContaining("hold different records")]);
  flipByte(shard, 40);
  expect(await faultsIn(directory)).toEqual([expect.stringContaining(`${shard} is damaged`)]);
  await convert(directory, "parquet", { overwrite: true });
  expect(digestsOf(directory)).toEqual(intact);
  fs.rmSync(shard);
  expect((await convert(directory, "parquet")).reused).toBe(false);
  expect(digestsOf(directory)).toEqual(intact);
});

test("damage in the source stops a conversion, and changes nothing", async () => {
  const folder = copy();
  flipByte(shardOf(folder, "tfrecord"), 20);
  const before = digestsOf(builtIn(folder));
  for (const outDir of [undefined, join(folder, "new")]) {
    await expect(convert(builtIn(folder), "parquet", { outDir }))
      .rejects.toThrow("tfrecord-00001-of-00003 is damaged at byte 0");
  }
  expect([digestsOf(builtIn(folder)), fs.existsSync(join(folder, "new"))]).toEqual([before, false]);
});

test("a folder is replaced only with --overwrite, and only if it is a dataset", async () => {
  const [source, other] = [builtIn(copy()), builtIn(copy())];
  const refused = (outDir, overwrite = true) =>
    expect(convert(source, "parquet", { outDir, overwrite })).rejects;
  await refused(scratch({ "thesis.txt": "" })).toThrow("holds files but no dataset");
  await refused(join(scratch({ file: "" }), "file")).toThrow("is a file");
  await refused(dirname(source)).toThrow("one is inside the other");
  await refused(join(source, "new")).toThrow("one is inside the other");
  await refused(other, false).toThrow("holds another dataset. Use --overwrite");
  await convert(source, "parquet", { outDir: other, overwrite: true });
  expect(digestsOf(other)).toEqual(digestsOf(builtIn(BUILT.parquet)));
  await convert(source, "parquet", { outDir: source });
  expect(infoIn(source).alternativeFileFormats).toEqual(["parquet"]);
});

test("shards whose names do not include their format are not overwritten in place", async () => {
  const directory = builtIn(copy());
  const text = JSON.stringify(infoIn(directory)).replaceAll("{FILEFORMAT}", "tfrecord");
  writeFiles(directory, { "dataset_info.json": text });
  await expect(convert(directory, "parquet")).rejects.toThrow("do not include their format");
});

test("a conversion waits for the lock that a build holds", async () => {
  const folder = copy();
  const lock = await Lock.acquire(join(folder, "data/sample/.1.0.0.lock"));
  const running = start("bun", folder, ["convert_format", "sample", "--out_file_format=parquet"]);
  await until(() => running.output.stderr.includes("Waiting for process"));
  expect(fs.existsSync(shardOf(folder, "parquet"))).toBe(false);
  await lock.release();
  expect((await running.done).status).toBe(0);
});

test("a killed conversion leaves a valid dataset, and the next one reuses its finished shards", async () => {
  const folder = await built("tfrecord", 40_000, 20);
  const [directory, clean] = [builtIn(folder), scratch()];
  fs.cpSync(directory, join(clean, "1.0.0"), { recursive: true });
  const before = digestsOf(directory);
  const command = ["convert_format", "sample", "--out_file_format=array_record", "--num_workers=1"];
  const running = start("bun", folder, command);
  const work = join(folder, "data/sample/.1.0.0.convert");
  await until(() => filesBelow(work).some((path) => /commits\/\d+$/.test(path)));
  running.child.kill("SIGKILL");
  await running.done;
  expect(digestsOf(directory)).toEqual(before);

  expect((await succeed(IN_PROCESS, folder, command)).stderr).toMatch(
    /Resuming with \d+ finished shard/,
  );
  await convert(join(clean, "1.0.0"), "array_record", { workers: 2 });
  expect(digestsOf(directory)).toEqual(digestsOf(join(clean, "1.0.0")));
  expect(fs.existsSync(work)).toBe(false);
});

test("TFDS's flags choose whole folders, and keep their layout", async () => {
  const folder = scratch({ "all/b/.config/metadata.json": '{"default_config_name": "y"}' });
  const places = ["a/1.0.0", "b/x/1.0.0", "b/y/2.0.0"];
  for (const place of [...places, "a/.1.0.0.work/1.0.0"]) {
    fs.cpSync(builtIn(BUILT.tfrecord), join(folder, "all", place), { recursive: true });
  }
  const run = (...flags) =>
    shardline(IN_PROCESS, folder, ["convert_format", "--out_file_format=parquet", ...flags]);
  const datasetsIn = (name) =>
    filesBelow(join(folder, name)).filter((path) => path.endsWith("dataset_info.json"))
      .map((path) => relative(join(folder, name), dirname(path)));
  await run("--root_data_dir=all", "--out_dir=one");
  expect(datasetsIn("one")).toEqual(places);
  expect((await openDataset("b", { dataDir: join(folder, "one") })).directory).toEndWith("y/2.0.0");
  await run("--dataset_dir=all/b", "--out_dir=two", "--use_beam");
  expect(datasetsIn("two")).toEqual(["x/1.0.0", "y/2.0.0"]);

  const several = "--dataset_version_dir=all/none,all/a/1.0.0";
  for (const flags of [[], [several, "--out_dir=x"], ["a", "--root_data_dir=all"]]) {
    expect((await run(...flags)).status).toBe(2);
  }
  expect((await run(several)).status).toBe(1);
  expect(await run(several, "--only_log_errors"))
    .toMatchObject({ status: 0, stderr: expect.stringContaining("Warning: Cannot open all/none") });
  expect(infoIn(join(folder, "all/a/1.0.0")).alternativeFileFormats).toEqual(["parquet"]);
});

test.skipIf(!hasShared).each(FILE_FORMATS)(
  "what TFDS wrote as %s keeps its records, its side files and every field",
  async (from) => {
    const source = join(SHARED, "golden", from, "zoo/small/1.2.0");
    const to = FILE_FORMATS.at(FILE_FORMATS.indexOf(from) - 1);
    const result = await convert(source, to, { outDir: scratch() });
    const sideFiles = (directory) =>
      Object.entries(digestsOf(directory)).filter(([name]) => !/^(zoo-|dataset_info)/.test(name));
    expect(sideFiles(result.directory)).toEqual(sideFiles(source));
    expect(infoIn(result.directory)).toEqual({ ...infoIn(source), fileFormat: to });
    expect(await recordsByShard(result)).toEqual(await recordsByShard(await openDataset(source)));
    expect(await faultsIn(result.directory)).toEqual([]);
  },
);
