import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../../../scripts/fixtures.ts";
import {
  IN_PROCESS,
  launcher,
  RUNTIMES,
  shardline,
  startProgram,
  succeed,
} from "../../support/command.ts";
import { datasetSource, examplesIn } from "../../support/datasets.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const withConfigs = () =>
  scratch({
    "sample.ts": datasetSource(`return { train: [["only", { n: Array(config.size).fill(1) }]] };`, {
      extra: `configs: [{ name: "small", size: 1 }, { name: "large", size: 3, version: "2.0.0" }],`,
      features: "(config) => ({ n: features.tensor({ shape: [config.size], dtype: 'int8' }) })",
    }),
  });

test("every config is built, each with its own features and version, and the first is the default", async () => {
  const folder = withConfigs();
  await succeed(IN_PROCESS, folder, ["build", "sample"]);
  const shapeOf = async (reference) => (await examplesIn(folder, "train", reference))[0].n.shape;
  expect([await shapeOf("sample"), await shapeOf("sample/large:2.*.*")]).toEqual([[1], [3]]);
  expect(readFileSync(join(folder, "data/sample/.config/metadata.json"), "utf8")).toBe(
    '{"default_config_name": "small"}',
  );
});

test("a reference picks a config and must match its version", async () => {
  const folder = withConfigs();
  expect((await succeed(IN_PROCESS, folder, ["build", "sample/large:2.0.0"])).stderr).not.toContain(
    "small",
  );
  for (
    const [reference, message] of [
      ["sample/huge", 'sample has no config "huge", only "small", "large"'],
      ["sample/large:1.0.0", "its code makes version 2.0.0"],
    ]
  ) {
    const { status, stderr } = await shardline(IN_PROCESS, folder, ["build", reference]);
    expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  }
});

describe.each(RUNTIMES)("under %s", (runtime) => {
  test("once runs on the driver alone, and closures, handles and import.meta.url work on workers", async () => {
    const folder = scratch({
      "my data/word.txt": "word",
      "my data/sample.ts": datasetSource(
        `const stamp = await once("stamp", () => (fs.appendFileSync("calls", "x"), Math.random()));
        return { train: create([..."abcd"].map((key) => ({ key, file: assets.join("word.txt") })))
          .map(async ({ key, file }) => [key, { n: [stamp, await file.text(), import.meta.url].join(" ") }]) };`,
        { features: "{ n: features.text() }" },
      ),
    });
    await succeed(runtime, folder, ["build", "my data/sample.ts", "--workers", "4"]);
    const texts = (await examplesIn(folder)).map(({ n }) => n);
    expect(texts).toEqual(
      Array(4).fill(
        `${texts[0].split(" ")[0]} word ${pathToFileURL(join(folder, "my data/sample.ts"))}`,
      ),
    );
    expect(readFileSync(join(folder, "calls"), "utf8")).toBe("x");
  });

  test("a generator may reuse its buffer, and may be passed as a generator object", async () => {
    const splits = `function* fill() {
      const n = new Uint8Array(1);
      for (let i = 0; i < 5; i++) yield [i, { n: n.fill(i) }];
    }
    return { train: fill() };`;
    const folder = scratch({
      "sample.ts": datasetSource(splits, {
        features: "{ n: features.tensor({ shape: [1], dtype: 'uint8' }) }",
      }),
    });
    await succeed(runtime, folder, ["build", "sample.ts"]);
    expect((await examplesIn(folder)).map(({ n }) => n.data[0]).sort()).toEqual([0, 1, 2, 3, 4]);
  });

  test("a dataset may import a package from its own node_modules, and a change there is noticed", async () => {
    const files = (answer) => ({
      "package.json": '{ "type": "module", "dependencies": { "answers": "1.0.0" } }',
      "node_modules/answers/package.json":
        '{ "name": "answers", "version": "1.0.0", "main": "main.js" }',
      "node_modules/answers/main.js": `exports.answer = ${answer};`,
      "sample.ts": datasetSource("return { train: range(1).map((n) => [n, { n: answer }]) };", {
        top: 'import { answer } from "answers";',
      }),
    });
    const [folder, other] = [scratch(files(42)), scratch(files(43))];
    await succeed(runtime, folder, ["build", "sample.ts"]);
    expect(await examplesIn(folder)).toEqual([{ n: 42 }]);
    expect((await succeed(runtime, folder, ["build", join(other, "sample.ts")])).stderr).toContain(
      "has changed",
    );
  });

  test("a script builds, edits and builds again, reads, and then exits by itself", async () => {
    const folder = scratch({
      "sample.ts": datasetSource("return { train: [[0, { n: 1 }]] };"),
      "script.ts": `import { readFileSync, writeFileSync } from "node:fs";
        import { build, openDataset } from ${JSON.stringify(join(ROOT, "src/mod.ts"))};
        for (const overwrite of [false, false, true]) {
          const [{ reused }] = await build("./sample.ts", { dataDir: "out", overwrite, quiet: true });
          const dataset = await openDataset("sample", { dataDir: "out" });
          console.log(JSON.stringify([reused, ...await Array.fromAsync(dataset.read())]));
          if (reused) writeFileSync("sample.ts", readFileSync("sample.ts", "utf8").replace("n: 1", "n: 22"));
        }`,
    });
    const result = await startProgram(launcher(runtime, "script.ts"), folder).done;
    expect(result).toMatchObject({
      status: 0,
      stderr: "",
      stdout: '[false,{"n":1}]\n[true,{"n":1}]\n[false,{"n":22}]\n',
    });
  });

  test("a dataset's file that builds itself gets an error, not a deadlock", async () => {
    const source = datasetSource("return { train: [[0, { n: 1 }]] };", {
      top: "import { build } from 'shardline';",
    })
      .replaceAll(/["']shardline["']/g, JSON.stringify(join(ROOT, "src/mod.ts")));
    const folder = scratch({
      "sample.ts": `${source}if (import.meta.main) await build(import.meta.url);`,
    });
    const { status, stderr } = await startProgram(launcher(runtime, "sample.ts"), folder).done;
    expect([status, stderr]).toEqual([1, expect.stringContaining("sample.ts cannot build itself")]);
  });
});
