// What earlier versions stored must always open. If a test here fails, fix the code and not the
// fixture. docs/reference/format.md has the rule.

import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { openDataset } from "shardline";
import { loadTransform } from "shardline/components";
import { mockServers, send } from "../sources/download/mock.ts";
import { IN_PROCESS, shardline, succeed } from "../support/command.ts";
import { examplesIn } from "../support/datasets.ts";
import { jsonlIn } from "../support/pipelines.ts";
import { filesBelow, scratchFolders, writeFiles } from "../support/scratch.ts";
import { ARTIFACTS, FORMATS, idsOf, plain, through, unpack } from "./fixtures.ts";

const [scratch, mock] = [scratchFolders(), mockServers()];
const VERSIONS = readdirSync(import.meta.dirname).filter((name) => /^v\d+$/.test(name));

describe.each(VERSIONS)("%s", async (version) => {
  const copy = () => unpack(version, scratch());
  const stored = copy();
  const expected = JSON.parse(readFileSync(join(stored, "expected.json"), "utf8"));
  const { prepare } = await import(`./${version}/source/prepare.ts`);

  describe.each(FORMATS)("the dataset in %s", (format) => {
    const [dataDir, cacheDir] = [join(stored, format), scratch()];
    const open = () => openDataset("pets", { dataDir, cacheDir });

    test("gives its examples in order, and passes verify", async () => {
      const [dataset, examples] = [await open(), {}];
      for (const { name: split } of dataset.splits) {
        examples[split] = await Array.fromAsync(dataset.read({ split }));
      }
      expect([dataset.fileFormat, plain(examples)]).toEqual([format, expected.examples]);
      await succeed(IN_PROCESS, stored, ["verify", "pets", "--data_dir", dataDir]);
    });

    test.each(expected.states)("resumes from a state $title", async ({ options, state, rest }) => {
      expect(await idsOf((await open()).read({ ...options, state }))).toEqual(rest);
      // A reader that could not use the stored offsets would have cached its own.
      expect(filesBelow(cacheDir)).toEqual([]);
    });

    test("is reused by a build", async () => {
      const flags = ["--data_dir", format, "--file_format", format];
      expect((await succeed(IN_PROCESS, copy(), ["build", "dataset.ts", ...flags])).stderr)
        .toContain("Reused pets:1.0.0");
    });
  });

  test.each(Object.keys(ARTIFACTS))("a workflow's %s is read", async (file) => {
    const found = await ARTIFACTS[file](join(stored, "workflow", dirname(file)));
    // A later version may add fields.
    expect(plain(found)).toMatchObject(expected.artifacts[file]);
  });

  test("the fitted transform still gives the same output", async () => {
    const fitted = await loadTransform(join(stored, "workflow/transform"), prepare);
    expect(plain(expected.transformed.map(([input]) => [input, fitted.apply(input)])))
      .toEqual(expected.transformed);
  });

  test("a workflow reads the records of its artifacts, and replaces them", async () => {
    const { stderr } = await succeed(IN_PROCESS, copy(), ["run", "workflow.ts"]);
    expect(stderr).toMatch(
      /csv_example_gen.* because (Shardline has changed|it last ran in another)/,
    );
  });

  test("a sink recognises its folder, and replaces it", async () => {
    const folder = writeFiles(copy(), { "sink/part-00000-of-00001.jsonl": "{}\n" });
    await succeed(IN_PROCESS, folder, ["run", "pipeline.ts"]);
    expect(jsonlIn(folder, "sink")).toEqual([{ n: 0 }, { n: 1 }, { n: 2 }]);
  });

  test("a cached download is used without a request, and matches its checksums.tsv", async () => {
    const [folder, proxy] = [copy(), await mock(send("fetched\n"))];
    const flags = ["--download_dir=downloads", "--force_checksums_validation"];
    await succeed("bun", folder, ["build", "downloading.ts", ...flags], through(proxy));
    expect([await examplesIn(folder, "train", "downloading"), proxy.requests])
      .toEqual([[{ line: "stored" }], []]);
  });
});

describe("from a later version", async () => {
  const { prepare } = await import("./v1/source/prepare.ts");
  const refusal = (file) => `${file}: its format version is 99, and this Shardline knows`;

  function withLater(file, from = /(?<="formatVersion": ?)1/, to = "99") {
    const folder = unpack("v1", scratch());
    const text = readFileSync(join(folder, file), "latin1");
    expect(text).toMatch(from);
    writeFileSync(join(folder, file), text.replace(from, to), "latin1");
    return folder;
  }

  test.each(Object.keys(ARTIFACTS))("%s is refused", async (file) => {
    const root = join(withLater(`workflow/${file}`), "workflow");
    await expect(ARTIFACTS[file](join(root, dirname(file)))).rejects.toThrow(refusal(file));
  });

  test.each(["transform.json", "checks.json"])("loadTransform refuses %s", async (file) => {
    const folder = join(withLater(`workflow/transform/${file}`), "workflow/transform");
    await expect(loadTransform(folder, prepare)).rejects.toThrow(refusal(file));
  });

  test("a dataset does not count as already built", async () => {
    const folder = withLater("tfrecord/pets/1.0.0/.shardline/build.json");
    expect(await shardline(IN_PROCESS, folder, ["build", "dataset.ts", "--data_dir=tfrecord"]))
      .toMatchObject({ status: 1, stderr: expect.stringContaining(refusal("build.json")) });
  });

  test("a Parquet shard with another seal is refused", async () => {
    const folder = withLater("parquet/pets/1.0.0/pets-test.parquet-00000-of-00002", /SLS1/, "SLS9");
    const dataset = await openDataset("pets", { dataDir: join(folder, "parquet") });
    await expect(idsOf(dataset.read({ split: "test" }))).rejects.toThrow(
      "00000-of-00002 is damaged",
    );
  });

  test("a sink's folder is replaced only if it holds no unknown files", async () => {
    const folder = withLater("sink/.shardline");
    expect(
      await shardline(IN_PROCESS, writeFiles(folder, { "sink/index": "" }), ["run", "pipeline.ts"]),
    )
      .toMatchObject({
        status: 1,
        stderr: expect.stringContaining('"index", which no sink wrote'),
      });
    await succeed(IN_PROCESS, withLater("sink/.shardline"), ["run", "pipeline.ts"]);
  });
});
