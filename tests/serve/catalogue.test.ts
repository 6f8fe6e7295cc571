import { expect, test } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { UsageError } from "../../src/platform/errors.ts";
import { openCatalogue } from "../../src/serve/catalogue.ts";
import { hidePaths } from "../../src/serve/hide_paths.ts";
import { builtIn } from "../support/datasets.ts";
import { GOLDEN } from "../support/golden.ts";
import { hasShared, scratchFolders, writeFiles } from "../support/scratch.ts";
import { appOver, buildSample, copyOf, FILES, SHARD } from "./served.ts";

const scratch = scratchFolders();
const PLAIN = await buildSample(scratch);
const CONFIGS = await buildSample(scratch, { extra: `configs: [{ name: "b" }, { name: "a" }],` });

const place = (folder, path, from = builtIn(PLAIN)) =>
  fs.cpSync(from, join(folder, path), { recursive: true });
const listed = async ({ json }) =>
  (await json("/api/datasets"))[1].datasets.map(({ reference }) => reference);
const meaning = async ({ json }, reference) => {
  const [status, body] = await json(`/api/datasets/${reference}`);
  return body.reference ?? status;
};

test("a data directory offers its configs and versions, and none of its other folders", async () => {
  const folder = copyOf(scratch, CONFIGS);
  for (
    const path of [
      "other/1.10.0",
      "other/1.9.0",
      "other/.2.0.0.work/staging",
      "other/incomplete.AB12_2.0.0",
      "downloads/1.0.0",
      "downloads/extracted/1.0.0",
      ".trial/sample/1.0.0",
    ]
  ) place(folder, `data/${path}`);
  writeFiles(folder, { "data/notes.txt": "", "data/other/3.0.0/half": "" });
  fs.symlinkSync("loop", join(folder, "data/loop"));
  const app = await appOver(folder);
  expect(await listed(app))
    .toEqual(["other:1.9.0", "other:1.10.0", "sample/a:1.0.0", "sample/b:1.0.0"]);
  expect((await app.json("/api/datasets"))[1].unreadable).toEqual([]);
  for (
    const [reference, meant] of Object.entries({
      "other": "other:1.10.0",
      "other:1.9.*": "other:1.9.0",
      "sample": "sample/b:1.0.0",
      "sample/a": "sample/a:1.0.0",
      "sample%2Fa%3A1.0.0": "sample/a:1.0.0",
      "sample/c": 404,
      "other:2.0.0": 404,
      "downloads": 404,
      "downloads/extracted": 404,
    })
  ) expect([reference, await meaning(app, reference)]).toEqual([reference, meant]);
  expect(await app.json("/files/sample/.config/metadata.json"))
    .toEqual([200, { default_config_name: "b" }]);
});

test("a dataset's page has its features, splits and files, and no path of the host", async () => {
  const { get } = await appOver(PLAIN);
  const text = await (await get("/api/datasets/sample")).text();
  expect(text).toContain(`"metadata":{"big":1152921504606846976}`);
  expect(text).not.toContain(PLAIN);
  const page = JSON.parse(text);
  expect(page).toMatchObject({
    name: "sample",
    version: "1.0.0",
    description: "Some words.",
    fileFormat: "tfrecord",
    features: { label: { kind: "classLabel", names: ["even", "odd"] } },
    paths: { api: "/api/datasets/sample:1.0.0", files: FILES, stream: "/stream/sample:1.0.0" },
  });
  expect(page.splits[0].shards[1]).toEqual({ file: SHARD, numExamples: 10 });
  const onDisk = fs.readdirSync(builtIn(PLAIN), { recursive: true })
    .filter((name) => name !== ".shardline").sort();
  expect(page.files.map(({ name }) => name).sort()).toEqual(onDisk);
  for (const { name, size } of page.files) {
    const bytes = await (await get(`${FILES}/${name}`)).bytes();
    expect([size, bytes]).toEqual([bytes.length, fs.readFileSync(join(builtIn(PLAIN), name))]);
  }
});

test("datasets that are built, rebuilt or removed show at the next request", async () => {
  const folder = scratch();
  const app = await appOver(folder);
  const count = async () => (await app.json("/api/datasets/sample"))[1].splits[0].numExamples;
  expect(await listed(app)).toEqual([]);
  place(folder, "data/sample/1.0.0");
  expect(await count()).toBe(30);
  await buildSample(scratch, { count: 40, dataDir: join(folder, "data"), overwrite: true });
  expect(await count()).toBe(40);
  fs.rmSync(builtIn(folder), { recursive: true });
  expect([await listed(app), await meaning(app, "sample")]).toEqual([[], 404]);
});

test("a damaged dataset is reported without its path, and hides no other", async () => {
  const folder = join(scratch(), "my secret folder");
  for (const name of ["bad", "good", "worse"]) place(folder, `data/${name}/1.0.0`);
  writeFiles(folder, { "data/bad/1.0.0/dataset_info.json": "{" });
  fs.rmSync(join(folder, "data/worse/1.0.0/features.json"));
  const app = await appOver(folder);
  expect(await listed(app)).toEqual(["good:1.0.0"]);
  const damaged = expect.stringMatching(
    /^Cannot read bad\/1.0.0\/dataset_info.json: it is damaged/,
  );
  expect((await app.json("/api/datasets"))[1].unreadable).toEqual([
    { reference: "bad:1.0.0", error: damaged },
    { reference: "worse:1.0.0", error: "Cannot open worse/1.0.0: it has no features.json" },
  ]);
  expect(await app.json("/api/datasets/bad")).toEqual([500, { error: damaged }]);
  expect(app.logged).toEqual([expect.stringContaining(folder)]);
});

test("a path outside every dataset is shown only by its last part", () => {
  expect(hidePaths(`Cannot write /var/cache/x/a.offsets: open '/srv/b', "C:\\Users\\me\\c"`, []))
    .toBe(`Cannot write …/a.offsets: open '…/b', "…/c"`);
  expect(hidePaths(`no column "objects/box/x" in a/1.0.0`, [])).toContain(`"objects/box/x" in a/1`);
});

test("with datasets given, only those are offered, wherever they are", async () => {
  const folder = copyOf(scratch, CONFIGS);
  place(folder, "data/other/1.0.0");
  place(folder, "somewhere/else");
  const one = await appOver(folder, { datasets: ["sample/a", "sample/a:1.0.0"] });
  expect(await listed(one)).toEqual(["sample/a:1.0.0"]);
  expect(await meaning(one, "sample")).toBe("sample/a:1.0.0");
  for (const path of ["/api/datasets/other", "/files/sample/b/1.0.0/features.json"]) {
    expect((await one.get(path)).status).toBe(404);
  }
  const moved = await appOver(folder, { datasets: [join(folder, "somewhere/else")] });
  expect(await listed(moved)).toEqual(["sample:1.0.0"]);
  expect((await moved.get(`${FILES}/${SHARD}`)).status).toBe(200);
});

test("datasets that clash, are missing or are remote are refused at the start", async () => {
  const open = (...datasets) => openCatalogue({ dataDir: join(PLAIN, "data"), datasets });
  const clash = await open("sample", builtIn(copyOf(scratch, PLAIN))).catch((error) => error);
  expect(clash).toBeInstanceOf(UsageError);
  expect(clash.message).toContain("each is sample:1.0.0");
  await expect(open("simple")).rejects.toThrow(`No dataset "simple"`);
  await expect(open("nowhere://bucket/sample")).rejects.toThrow("only local folders");
});

test.skipIf(!hasShared)("datasets that TFDS wrote are offered in each format", async () => {
  for (const format of ["tfrecord", "array_record", "parquet"]) {
    const catalogue = await openCatalogue({ dataDir: join(GOLDEN, format) });
    expect(await catalogue.open("zoo")).toMatchObject({
      reference: "zoo/small:1.2.0",
      path: "zoo/small/1.2.0",
      dataset: { fileFormat: format },
    });
    const directory = join(GOLDEN, format, "zoo/small/1.2.0");
    for (const name of fs.readdirSync(directory)) {
      expect(await catalogue.locate(`zoo/small/1.2.0/${name}`)).toBe(join(directory, name));
    }
  }
});
