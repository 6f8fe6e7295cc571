// What reaches a worker that has nothing but Shardline, and what must not.

import { describe, expect, test } from "bun:test";
import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { encodePng } from "../../../src/mod.ts";
import { canHide, clusters, countersIn } from "../../support/cluster.ts";
import { IN_PROCESS, RUNTIMES, succeed } from "../../support/command.ts";
import { builtIn, datasetSource, digestsOf, examplesIn, upTo } from "../../support/datasets.ts";
import { scratchFolders, writeFiles } from "../../support/scratch.ts";
import { startRegistry } from "../bundle/registry.ts";
import { tarball } from "../bundle/travel.ts";
import { PROJECT } from "./project.ts";

const scratch = scratchFolders();
const { coordinate, work } = clusters(scratch);
const LISTED = { name: "listed", version: "1.0.0" };
const registry = startRegistry([[LISTED, tarball(LISTED, { "index.js": "module.exports = 42;" })]]);
const png = (shade) => encodePng({ data: new Uint8Array(4).fill(shade), shape: [2, 2, 1] });

/** Runs a command on one worker from which the project and the `others` are hidden. */
async function onBlindWorker(runtime, folder, args, others = []) {
  const build = await coordinate(runtime, folder, [...args, "--lease_seconds", "2"]);
  const worker = work(runtime, build.url, { hidden: [folder, ...others] });
  const result = await build.done;
  expect((await worker.done).status).toBe(0);
  return result;
}

async function expectAsLocal(runtime, folder, args, name = "sample") {
  const { status, stderr } = await onBlindWorker(runtime, folder, args);
  expect([status, stderr]).toEqual([0, stderr]);
  await succeed(IN_PROCESS, folder, [...args, "--data_dir", "local"]);
  const built = digestsOf(join(folder, "data", name));
  expect(built).toEqual(digestsOf(join(folder, "local", name)));
  expect(Object.keys(built).length).toBeGreaterThan(2);
}

describe.skipIf(!canHide).each(RUNTIMES)("under %s", (runtime) => {
  test("three workers that see no input and no source run a pipeline to the local bytes", async () => {
    const [folder, local] = [scratch(PROJECT), scratch(PROJECT)];
    const { stderr } = await succeed(IN_PROCESS, local, ["run", "pipeline.ts"]);
    const run = await coordinate(runtime, folder, ["run", "pipeline.ts"]);
    const options = { hidden: [folder, local], env: { PAUSE_MS: "150" } };
    const workers = ["deno", "bun", runtime].map((own) => work(own, run.url, options));
    const result = await run.done;
    expect([result.status, countersIn(result.stderr)]).toEqual([0, countersIn(stderr)]);
    expect(result.stderr).not.toContain("Warning");
    expect(digestsOf(join(folder, "out"))).toEqual(digestsOf(join(local, "out")));
    for (const { done, home } of workers) {
      expect(await done).toMatchObject({
        status: 0,
        stderr: expect.stringMatching(/The build has finished. [1-9]\d* tasks? ran here/),
      });
      expect(readdirSync(home).filter((name) => name.startsWith("shardline-"))).toEqual([]);
    }
  });

  test.each(["array_record", "parquet"])("%s shards are the local runner's", async (format) => {
    await expectAsLocal(runtime, scratch(PROJECT), ["build", "sample.ts", "--file_format", format]);
  });

  test("files larger than a request, and data files without code, arrive whole", async () => {
    const lines = upTo(3000).map((i) => JSON.stringify({ id: i, text: `${i} é`.repeat(800) }));
    const folder = scratch({ "é #\u2028?/notes.jsonl": lines.join("\n") });
    await expectAsLocal(runtime, folder, ["build", "é #\u2028?/notes.jsonl"], "notes");
  });

  test("handles, paths, label files and listings in a step mean the driver's files", async () => {
    const splits = `const captured = assets.join("captured.txt");
    return { train: files("pictures/*.png").map(async (file) => {
      const listed = await files(assets.join("tree")).collect();
      const own = await readLines(new URL("captured.txt", import.meta.url)).collect();
      const groups = await range(50).keyBy((n) => n % 3).groupByKey().collect();
      fs.writeFileSync(tmpdir() + "/made.png", await file.bytes());
      const text = [config.name, await captured.text(), listed, own, groups.length].join();
      return [file.name, { image: "pictures/" + file.name, made: tmpdir() + "/made.png", resolved: resolve("pictures", file.name), label: "b", text }];
    }) };`;
    const folder = scratch({
      "sample.ts": datasetSource(splits, {
        top: 'import { tmpdir } from "node:os"; import { resolve } from "node:path";',
        extra: 'configs: [{ name: "one" }, { name: "two" }],',
        features:
          `{ image: features.image(), made: features.image(), resolved: features.image(), text: features.text(),
          label: features.classLabel({ namesFile: "labels.txt" }) }`,
      }),
      "captured.txt": "kept",
      "labels.txt": "a\nb\n",
      "pictures/1.png": png(1),
      "pictures/2.png": png(2),
      "tree/a.txt": "",
      "tree/a/b.txt": "",
      "tree/.hidden": "",
    });
    symlinkSync(join(folder, "tree"), join(folder, "tree/a/loop"));
    const build = await coordinate(runtime, folder, ["build", "sample.ts"]);
    const worker = work(runtime, build.url, { hidden: [folder] });
    expect(await build.done).toMatchObject({ status: 0 });
    expect((await worker.done).stderr.match(/Working on .*/g))
      .toEqual(["Working on sample/one:1.0.0", "Working on sample/two:1.0.0"]);
    const examples = await examplesIn(folder, "train", "sample/two");
    expect(examples.map(({ text, label }) => [text, label]))
      .toEqual(Array(2).fill(["two,kept,tree/a.txt,tree/a/b.txt,kept,3", 1]));
  });

  test("a config, a sibling import and a captured handle give the local bytes", async () => {
    const splits = `const captured = assets.join("captured.txt");
      return { train: range(3).map(async (n) => [n, { n: scale(n) + config.add + Number(await captured.text()) }]) };`;
    const folder = scratch({
      "sample.ts": datasetSource(splits, {
        top: 'import { scale } from "./sibling.ts";',
        extra: 'configs: [{ name: "one", add: 100 }],',
      }),
      "sibling.ts": "export const scale = (n: number) => 10 * n;",
      "captured.txt": "5",
    });
    await expectAsLocal(runtime, folder, ["build", "sample.ts"]);
    expect((await examplesIn(folder)).map(({ n }) => n).sort()).toEqual([105, 115, 125]);
  });

  test("a built dataset and an archive elsewhere are inputs", async () => {
    const other = scratch({
      "sample.ts": datasetSource("return { train: range(9).map((n) => [n, { n }]) };"),
    });
    await succeed(IN_PROCESS, other, ["build", "sample.ts"]);
    writeFiles(other, { "lines.gz": Bun.gzipSync("1\n2\n") });
    const splits = `const lines = await downloads.extract(${
      JSON.stringify(join(other, "lines.gz"))
    });
    return {
      train: readDataset(${JSON.stringify(builtIn(other))}, { split: "train[3:]", keyed: true }),
      test: range(1).map(async () => [0, { n: (await lines.text()).length }]),
    };`;
    const top = 'import { readDataset } from "shardline";';
    const folder = scratch({ "sample.ts": datasetSource(splits, { top }) });
    expect(await onBlindWorker(runtime, folder, ["build", "sample.ts"], [other])).toMatchObject({
      status: 0,
    });
    expect([(await examplesIn(folder, "train")).length, await examplesIn(folder, "test")])
      .toEqual([6, [{ n: 4 }]]);
  });
});

describe.skipIf(!canHide)("a file that is no input", () => {
  function reading(step) {
    const outside = scratch({ "1.png": png(1) });
    const splits = `return { train: range(2).map(async (n) => {
      const path = ${JSON.stringify(join(outside, "1.png"))};
      ${step}
    }) };`;
    const features = "{ image: features.image() }";
    const folder = scratch({ "sample.ts": datasetSource(splits, { features }), ".env": "KEY=1" });
    const build = (...flags) =>
      onBlindWorker("bun", folder, ["build", "sample.ts", ...flags], [outside]);
    return { folder, outside, build };
  }

  test("is refused, not skipped as a bad element, until it is shared", async () => {
    const { folder, outside, build } = reading("return [n, { image: path }];");
    const { status, stderr } = await build("--max_rejects", "5");
    expect([status, existsSync(builtIn(folder))]).toEqual([1, false]);
    expect(stderr).toMatch(/1\.png: workers may read only the job's inputs.*--share/);
    expect(await build("--share", outside)).toMatchObject({ status: 0 });
    expect(await examplesIn(folder)).toHaveLength(2);
  });

  test("is not skipped as a bad element when node:fs misses it, but bad data is, with a warning", async () => {
    const missing = await reading("return [n, { image: fs.readFileSync(path) }];").build(
      "--max_rejects",
      "5",
    );
    expect([missing.status, missing.stderr]).toEqual([
      1,
      expect.stringMatching(/ENOENT[^]*It is not skipped/),
    ]);
    const { build, outside, folder } = reading(
      "return [n, { image: n ? path : path + '.absent' }];",
    );
    expect((await build("--max_rejects", "5", "--share", outside)).stderr)
      .toMatch(/Worker .* has skipped bad elements[^]*Skipped 1 bad element/);
    expect(await examplesIn(folder)).toHaveLength(1);
  });

  test("fails its task even if the step catches the refusal", async () => {
    const { build } = reading(`const image = await assets.join(".env").bytes().catch(() => null);
      return [n, { image: image ?? { data: new Uint8Array(3), shape: [1, 1, 3] } }];`);
    expect(await build()).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("Cannot read .env: workers may read only"),
    });
  });
});

test("what cannot be bundled is reported before any task", async () => {
  const folder = scratch({
    "sample.ts": datasetSource(
      'return { train: range(3).map(async (n) => [n, await import("./absent.ts")]) };',
    ),
  });
  const { status, stderr } = await (await coordinate("bun", folder, ["build", "sample.ts"])).done;
  expect(status).toBe(1);
  expect(stderr).toMatch(/sample\.ts:7.*absent\.ts/);
});

test("--extra_package is installed on the worker, with its own files", async () => {
  const files = {
    "package.json": '{ "name": "table", "version": "1.0.0" }',
    "index.js": 'module.exports = Number(require("fs").readFileSync(__dirname + "/n.txt"));',
    "n.txt": "42",
  };
  const folder = scratch({
    "sample.ts": datasetSource("return { train: range(1).map((key) => [key, { n }]) };", {
      top: 'import n from "table";',
    }),
  });
  writeFiles(join(folder, "node_modules/table"), files);
  writeFiles(join(folder, "package"), files);
  Bun.spawnSync(["tar", "czf", "table.tgz", "package"], { cwd: folder });
  const build = await coordinate("bun", folder, [
    "build",
    "sample.ts",
    "--extra_package",
    "table.tgz",
  ]);
  work("deno", build.url, { hidden: canHide ? [folder] : [] });
  expect(await build.done).toMatchObject({ status: 0 });
  expect(await examplesIn(folder)).toEqual([{ n: 42 }]);
});

test("the packages of --setup_file come from the worker's registry, not from the driver", async () => {
  const folder = scratch({
    "sample.ts": datasetSource("return { train: range(1).map((key) => [key, { n }]) };", {
      top: 'import n from "listed";',
    }),
    "setup.json": JSON.stringify({ dependencies: { listed: "1.0.0" } }),
    "node_modules/listed/package.json": JSON.stringify(LISTED),
    "node_modules/listed/index.js": "module.exports = 1;",
  });
  const args = ["build", "sample.ts", "--setup_file", "setup.json"];
  const build = await coordinate("bun", folder, args);
  work("bun", build.url, { env: registry.environment(scratch(), false) });
  expect(await build.done).toMatchObject({ status: 0 });
  expect(await examplesIn(folder)).toEqual([{ n: 42 }]);
});

test("a sandboxed step has its scratch folder, the job's inputs and hosts, and nothing else", async () => {
  const serve = () =>
    Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("1\n") });
  const [input, allowed, other] = [serve(), serve(), serve()];
  const outside = scratch({ "secret": "1" });
  const tries = {
    scratch: "fs.writeFileSync(tmpdir() + '/x', '1')",
    input: "assets.join('in.txt').text()",
    "job's host": `fetch("${input.url}")`,
    "allowed host": `fetch("${allowed.url}")`,
    read: `fs.readFileSync("${outside}/secret")`,
    write: `fs.writeFileSync("${outside}/new", "")`,
    "other host": `fetch("${other.url}")`,
    import: `import(String("${other.url}x.js"))`,
    run: "new Deno.Command('true').outputSync()",
    variable: "process.env.WORKERS_SECRET.length",
  };
  const list = Object.entries(tries).map(([name, code]) =>
    `[${JSON.stringify(name)}, () => ${code}]`
  );
  const splits = `return { train: readLines("${input.url}in.txt").flatMap(async function* () {
      for (const [name, attempt] of [${list}]) {
        if (await Promise.try(attempt).then(() => true, () => false)) yield [name, { name }];
      }
    }) };`;
  const options = {
    features: "{ name: features.text() }",
    top: 'import { tmpdir } from "node:os";',
  };
  const folder = scratch({ "sample.ts": datasetSource(splits, options), "in.txt": "" });
  async function possible(...args) {
    const build = await coordinate("bun", folder, ["build", "sample.ts", "--overwrite"]);
    work("deno", build.url, { args, env: { WORKERS_SECRET: "1" } });
    expect(await build.done).toMatchObject({ status: 0 });
    return (await examplesIn(folder)).map(({ name }) => name).sort();
  }
  try {
    expect(await possible("--sandbox", "--allow_hosts", allowed.url.host))
      .toEqual(Object.keys(tries).slice(0, 4).sort());
    expect(existsSync(join(outside, "new"))).toBe(false);
    expect(await possible()).toEqual(
      expect.arrayContaining(["read", "write", "other host", "run", "variable"]),
    );
  } finally {
    for (const server of [input, allowed, other]) server.stop(true);
  }
});
