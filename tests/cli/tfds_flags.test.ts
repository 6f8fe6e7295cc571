import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build, openDataset } from "../../src/mod.ts";
import { checkBuildOptions } from "../../src/options/build_options.ts";
import { IN_PROCESS, RUNTIMES, shardline, succeed } from "../support/command.ts";
import { builtIn, datasetSource, digestsOf, examplesIn } from "../support/datasets.ts";
import { filesBelow, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const plain = (name, extra = "") =>
  datasetSource("return { train: [[1, { n: config?.n ?? 1 }]] };", { extra }).replace(
    '"sample"',
    `"${name}"`,
  );
const CONFIGS =
  `configs: [{ name: "one", n: 1, size: 5, description: "First" }, { name: "two", n: 2, size: 6 }],`;
const project = () =>
  scratch({ "sample.ts": plain("sample", CONFIGS), "datasets/other/other.ts": plain("other") });

async function built(folder, ...args) {
  await succeed(IN_PROCESS, folder, ["build", ...args]);
  return filesBelow(join(folder, "data")).flatMap((path) =>
    /data\/(.*)\/[\d.]+\/dataset_info/.exec(path)?.[1] ?? []
  );
}

test.each([
  [["sample", "other"], ["other", "sample/one", "sample/two"]],
  [["sample/two:1.*.*", "--datasets", "other"], ["other", "sample/two"]],
  [["--dataset=other,sample/one"], ["other", "sample/one"]],
  [["sample", "-c", "two", "--overwrite=True", "--fail_if_exists=false"], ["sample/two"]],
  [["sample", "--config_idx", "1", "--nondeterministic_order"], ["sample/two"]],
  [["--exclude_datasets", "sample,wikipedia,fashion_mnist"], ["my_dataset", "other"]],
  [["--exclude_datasets", "sample,wikipedia,fashion_mnist,my_dataset,other"], []],
])("build %j builds %j", async (args, expected) => {
  expect(await built(project(), ...args)).toEqual(expected);
});

test("with no name, the dataset of the current folder is built", async () => {
  const folder = join(project(), "datasets/other");
  expect(await built(folder)).toEqual(["other"]);
});

test.each([
  [["--exclude_datasets="], "Name a dataset"],
  [[], "Name a dataset, because this folder has no"],
  [["other", "smaple"], 'Cannot find the dataset "smaple". Did you mean "sample"?'],
  [["smaple.ts"], 'Did you mean "sample"?'],
  [["wikipdia/20200301.en"], 'Did you mean "wikipedia"?'],
  [["sample/tow"], 'Did you mean "two"?'],
  [["sample", "--overwirte"], "Did you mean --overwrite?"],
  [["--exclude_datasets=smaple"], 'Did you mean "sample"?'],
  [["sample", "--exclude_datasets=other"], "do not also name a dataset"],
  [["sample/one", "--config=two"], "The config is named twice"],
  [
    ["sample", "--config=two", "--config_idx=0"],
    "--config and --config_idx cannot be used together",
  ],
  [["sample", "--config_idx=2"], "sample has 2 configs, counted from 0"],
  [["other", '--config={"name":"x"}'], "other has no configs"],
  [["sample", '--config={"n":3}'], "A config's fields need a name"],
  [
    ["sample", '--config={"name":"x","szie":3}'],
    'No config has a field "szie". Did you mean "size"?',
  ],
  [["sample", "--config={name: x}"], "It must be a JSON object"],
  [["sample", "--skip_if_published"], "--skip_if_published needs --publish_dir"],
  [["sample", '--download_config={"num_shard":2}'], 'Did you mean "num_shards"?'],
  [["sample", "--beam_pipeline_options=runner=SamzaRunner"], '"SamzaRunner" is not DirectRunner'],
  [["sample", "--publish_dir=ftp://127.0.0.1/a"], "only local files are supported"],
  [["sample", "--imports=absent"], "there is no such file or package"],
])("build %j is a usage error, and builds nothing", async (args, message) => {
  const folder = project();
  const { status, stderr } = await shardline(IN_PROCESS, folder, ["build", ...args]);
  expect(stderr).toContain(message);
  expect([status, existsSync(join(folder, "data"))]).toEqual([2, false]);
});

test("a misspelt name of a built dataset gets a suggestion", async () => {
  const folder = project();
  await built(folder, "other");
  expect((await shardline(IN_PROCESS, folder, ["cat", "otter"])).stderr).toContain(
    'Did you mean "other"?',
  );
});

test("a JSON config reaches the workers with its defaults, and a change to it is detected", async () => {
  const folder = project();
  await built(folder, "sample", "--config", '{"name": "mine", "n": 9}');
  await built(folder, "sample", "--config", '{"name": "same"}');
  expect(await examplesIn(folder, "train", "sample/mine")).toEqual([{ n: 9 }]);
  expect(await examplesIn(folder, "train", "sample/same")).toEqual([{ n: 1 }]);
  const { stderr } = await succeed(IN_PROCESS, folder, [
    "build",
    "sample",
    '--config={"name": "mine", "n": 8}',
  ]);
  expect(stderr).toContain("has changed since it was built");
});

test.each(RUNTIMES)(
  "under %s, --imports gives exported datasets by name, each with its own folder",
  async (runtime) => {
    const withAsset = datasetSource(
      'return { train: [[1, { n: Number(await assets.join("n.txt").text()) }]] };',
    );
    const folder = scratch({
      "lib/deep/a.ts": withAsset,
      "lib/deep/n.txt": "5",
      "lib/all.ts": 'export { default as a } from "./deep/a.ts";',
      "node_modules/pack/package.json": '{ "name": "pack", "type": "module", "main": "main.js" }',
      "node_modules/pack/main.js":
        'export const b = { name: "packed", version: "1.0.0", splits: () => ({}) };',
    });
    await succeed(runtime, folder, ["build", "sample", "--imports", "lib/all,pack", "--config="]);
    expect(await examplesIn(folder)).toEqual([{ n: 5 }]);
    const { stderr } = await succeed(runtime, folder, [
      "build",
      "lib/deep/a.ts",
      "--imports=",
      "--num_shards=3",
    ]);
    expect(stderr.match(/Warning.*/g)).toEqual([expect.stringContaining("has 1 shard, not 3")]);
    expect((await shardline(runtime, folder, ["build", "packd", "-i", "pack"])).stderr).toContain(
      'Did you mean "packed"?',
    );
  },
);

test("what a dataset reads while --imports loads it is part of its fingerprint", async () => {
  const top = 'const [line] = await readLines(new URL("n.txt", import.meta.url)).collect();';
  const folder = scratch({
    "deep/a.ts": datasetSource("return { train: range(1).map(() => [1, { n: Number(line) }]) };", {
      top,
    }),
    "all.ts": 'export { default as a } from "./deep/a.ts";',
  });
  const records = [];
  for (const text of ["1", "22"]) {
    writeFileSync(join(folder, "deep/n.txt"), text);
    // A module is imported once in a process, so each build needs its own.
    await succeed(RUNTIMES[0], folder, ["build", "sample", "--imports=all", "--overwrite"]);
    records.push(readFileSync(join(builtIn(folder), ".shardline/build.json"), "utf8"));
  }
  expect(records[1]).not.toBe(records[0]);
});

test("--num_processes builds several datasets at a time, and labels each line with its dataset", async () => {
  const waitingForBoth = (name) =>
    datasetSource(`return { async *train() {
      fs.writeFileSync("${name}.here", "");
      while (!fs.existsSync("a.here") || !fs.existsSync("b.here")) await new Promise((done) => setTimeout(done, 5));
      yield [1, { n: 1 }];
    } };`).replace('"sample"', `"${name}"`);
  const folder = scratch({ "a.ts": waitingForBoth("a"), "b.ts": waitingForBoth("b") });
  const { stderr } = await succeed("deno", folder, ["build", "a", "b", "--num_processes=2"]);
  expect(stderr.trim().split("\n").filter((line) => !/^\[[ab]:1\.0\.0\] /.test(line))).toEqual([]);
});

test("after a failure no further dataset is started, and the first failure is the one reported", async () => {
  const failing = (name) =>
    datasetSource(`throw new Error("${name} broke");`).replace('"sample"', `"${name}"`);
  const folder = scratch({
    "a.ts": plain("a"),
    "b.ts": failing("b"),
    "c.ts": failing("c"),
    "d.ts": plain("d"),
  });
  const { status, stderr } = await shardline(IN_PROCESS, folder, ["build", "a", "b", "c", "d"]);
  expect([status, stderr.match(/\w broke/g)]).toEqual([1, ["b broke"]]);
  expect(["a", "d"].map((name) => existsSync(join(folder, "data", name)))).toEqual([true, false]);
});

test("concurrent builds have the same fingerprints as separate ones", async () => {
  const reader = (name) =>
    datasetSource(`await new Promise((done) => setTimeout(done, 100));
      const n = Number(await assets.join("${name}.txt").text());
      await new Promise((done) => setTimeout(done, 100));
      return { train: [[1, { n }]] };`).replace('"sample"', `"${name}"`);
  const folder = scratch({ "a.ts": reader("a"), "b.ts": reader("b"), "a.txt": "1", "b.txt": "2" });
  const fingerprints = async (numProcesses) => {
    const options = { dataDir: join(folder, "data"), numProcesses, overwrite: true, quiet: true };
    const results = await build([join(folder, "a.ts"), join(folder, "b.ts")], options);
    return results.map(({ directory }) =>
      readFileSync(join(directory, ".shardline/build.json"), "utf8")
    );
  };
  expect(await fingerprints(2)).toEqual(await fingerprints(1));
});

test("--fail_if_exists fails only if the dataset exists, and leaves it unchanged", async () => {
  const folder = project();
  await built(folder, "other", "--fail_if_exists");
  const before = digestsOf(join(folder, "data"));
  const { status, stderr } = await shardline(IN_PROCESS, folder, [
    "build",
    "other",
    "--fail_if_exists",
    "--overwrite",
  ]);
  expect([status, stderr]).toEqual([
    1,
    "other:1.0.0 is already in data/other/1.0.0, and --fail_if_exists is set\n",
  ]);
  expect(digestsOf(join(folder, "data"))).toEqual(before);
});

test("--download_only runs splits and no step, in the dataset's own manual folder if asked", async () => {
  const source = datasetSource(
    `console.log(await downloads.manualDir.join("a.txt").text());
    return { *train() { throw new Error("generated"); } };`,
    { extra: 'manualDownloadInstructions: "Ask the librarian.",' },
  );
  const folder = scratch({ "sample.ts": source, "m/sample/a.txt": "found" });
  for (const flag of ["--download_only", "--max_examples_per_split=0"]) {
    const { stdout } = await succeed(IN_PROCESS, folder, [
      "build",
      "sample",
      flag,
      "--manual_dir=m",
      "--add_name_to_manual_dir",
    ]);
    expect([stdout, existsSync(join(folder, "data"))]).toEqual(["found\n", false]);
  }
  const { stderr } = await shardline(IN_PROCESS, folder, ["build", "sample", "--manual_dir=m"]);
  expect(stderr).toContain("Ask the librarian.");
});

test("--update_metadata_only changes the hand-written metadata, and nothing else", async () => {
  const folder = scratch({ "sample.ts": plain("sample", 'description: "Old", citation: "Gone",') });
  const update = () => shardline(IN_PROCESS, folder, ["build", "sample", "--update_metadata_only"]);
  expect((await update()).stderr).toContain("Build it first");
  await built(folder, "sample");
  const { "dataset_info.json": _, ...others } = digestsOf(builtIn(folder));
  const edited = plain(
    "sample",
    'description: "New", license: "MIT", releaseNotes: { "1.0.0": "First" },',
  );
  writeFileSync(join(folder, "sample.ts"), edited.replace("?? 1", "?? 2"));
  expect((await update()).stderr).toContain("Updated the metadata of sample:1.0.0");
  expect(await openDataset(builtIn(folder))).toMatchObject({
    description: "New",
    citation: undefined,
    license: "MIT",
    releaseNotes: { "1.0.0": "First" },
  });
  expect(digestsOf(builtIn(folder))).toMatchObject(others);
  expect(readFileSync(join(builtIn(folder), "LICENSE"), "utf8")).toBe("MIT");
  expect(await examplesIn(folder)).toEqual([{ n: 1 }]);
});

test("--publish_dir copies the dataset, replaces a copy only on request, and can skip the build", async () => {
  const folder = project();
  const publish = (...flags) =>
    shardline(IN_PROCESS, folder, ["build", "sample/one", "--publish_dir=public", ...flags]);
  expect((await publish()).stderr).toContain("Published sample/one:1.0.0");
  expect(digestsOf(join(folder, "public"))).toEqual(digestsOf(join(folder, "data")));
  expect((await publish()).status).toBe(0);

  writeFileSync(join(folder, "sample.ts"), plain("sample", CONFIGS.replace("n: 1", "n: 7")));
  expect((await publish("--data_dir=fresh", "--skip_if_published")).stderr).toContain("Skipped");
  expect(existsSync(join(folder, "fresh"))).toBe(false);
  expect((await publish("--data_dir=fresh")).stderr).toContain("holds another build of it");
  await publish("--data_dir=fresh", "--overwrite");
  expect((await succeed(IN_PROCESS, folder, ["cat", "sample", "--data_dir=public"])).stdout).toBe(
    '{"n":7}\n',
  );
  expect(readdirSync(join(folder, "public/sample/one"))).toEqual(["1.0.0"]);
});

test("TFDS's grouped options map to ours, and those without effect are logged", () => {
  const warnings = [];
  const check = (options) => checkBuildOptions(options, (message) => warnings.push(message));
  expect(check({
    beamPipelineOptions:
      "runner=DirectRunner,direct_num_workers=3,direct_running_mode=multi_processing,job_name=a=b",
    downloadConfig: {
      download_mode: "force_redownload",
      num_shards: 2,
      manual_dir: null,
      try_download_gcs: false,
      verify_ssl: false,
    },
  })).toEqual({
    runner: "local",
    workers: 3,
    overwrite: true,
    forceRedownload: true,
    numShards: 2,
  });
  expect(warnings).toEqual([
    expect.stringContaining("verify_ssl"),
    expect.stringContaining('"job_name"'),
  ]);
  expect(check({ beamPipelineOptions: "direct_num_workers=0" })).toEqual({});
  expect(() => check({ workers: 2, beamPipelineOptions: "direct_num_workers=3" })).toThrow(
    "--beam_pipeline_options and --workers disagree",
  );
  expect(() => check({ overwrite: "false" })).toThrow("overwrite must be one of true, false");
  expect(() => check({ downloadConfig: { ignore_duplicates: "false" } })).toThrow(
    "must be a boolean",
  );
});

test("label names may come from a hand-edited file, or from a download", async () => {
  const source = datasetSource("return { train: [[1, { a: 'Käse', b: 'y' }]] };", {
    features: `async (_, { downloads }) => ({
      a: features.classLabel({ namesFile: new URL("a.txt", import.meta.url) }),
      b: features.classLabel({ namesFile: await downloads.download(new URL("b.txt", import.meta.url)) }),
    })`,
  });
  const utf16 = Uint8Array.from(
    [..."\ufeffBrot \r\n\r\nKäse"].flatMap((c) => [c.charCodeAt(0), c.charCodeAt(0) >> 8]),
  );
  const folder = scratch({ "sample.ts": source, "a.txt": utf16, "b.txt": "x\ry\r" });
  await built(folder, "sample");
  expect(await examplesIn(folder)).toEqual([{ a: 1, b: 1 }]);
  expect((await openDataset(builtIn(folder))).features.a.names).toEqual(["Brot", "Käse"]);
});
