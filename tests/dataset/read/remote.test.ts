import { beforeAll, expect, test } from "bun:test";
import { cpSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { FILE_FORMATS } from "../../../src/formats/file_formats.ts";
import { files, openDataset, readCsv } from "../../../src/mod.ts";
import {
  CHEAP_RUNTIMES,
  IN_PROCESS,
  launcher,
  RUNTIMES,
  shardline,
  startProgram,
  succeed,
} from "../../support/command.ts";
import { builtIn, datasetSource, examplesIn } from "../../support/datasets.ts";
import { exactly, GOLDEN, goldenExamples } from "../../support/golden.ts";
import { hasShared, scratchFolders } from "../../support/scratch.ts";
import { randomFaults, staticServers } from "../../support/static_server.ts";

const scratch = scratchFolders();
const serve = staticServers();
const withGolden = test.skipIf(!hasShared);

/** Two builds of "sample", whose files have the same sizes but different contents. */
const builds = ["a", "b"].map((letter) =>
  scratch({
    "sample.ts": datasetSource(
      `return { train: range(600).map((n) => [n, { n, text: "${letter}".repeat(4000) }]) };`,
      { features: "{ n: features.scalar('int32'), text: features.text() }" },
    ),
  })
);
const DATA = join(builds[0], "data");
let expected;
beforeAll(async () => {
  for (const folder of builds) await succeed(IN_PROCESS, folder, ["build", "sample.ts"]);
  expected = await examplesIn(builds[0]);
});

const readAll = async (...given) => Array.fromAsync((await openDataset(...given)).read());

withGolden.each(
  CHEAP_RUNTIMES.flatMap((runtime) => FILE_FORMATS.map((format) => [runtime, format])),
)(
  "%s reads and verifies TFDS's %s files through random faults",
  async (runtime, format) => {
    const server = await serve(join(GOLDEN, format), randomFaults(runtime + format));
    const [printed, verified] = await Promise.all([
      succeed(runtime, scratch(), ["cat", "zoo:1.2.0", "--data_dir", server.url]),
      succeed(runtime, scratch(), ["verify", `${server.url}/zoo/small/1.2.0`]),
    ]);
    expect(printed.stdout.trim().split("\n").map(exactly)).toEqual(goldenExamples("train"));
    expect(verified.stdout).toContain("is valid");
  },
);

test.each(RUNTIMES)(
  "%s reuses its connections, also after a 404 or a redirect",
  async (runtime) => {
    const server = await serve(DATA, ({ path }) =>
      path.startsWith("/old/") &&
      { status: 307, body: "Moved", headers: { location: path.slice(4) } });
    await succeed(runtime, scratch(), ["verify", `${server.url}/old/sample/1.0.0`]);
    const connections = new Set(server.requests.map(({ port }) => port));
    expect(connections.size).toBeLessThan(server.requests.length / 4);
  },
);

test.each(RUNTIMES)("%s reads from misbehaving servers", async (runtime) => {
  const page = { status: 200, headers: { "content-type": "text/html" }, body: "<html>App" };
  const habits = [
    { ignoreRange: true, missing: page },
    { gzip: true, missing: { status: 403 } },
    { gzip: true, ignoreRange: true, headers: { "content-length": null } },
  ];
  for (const habit of habits) {
    const { url } = await serve(DATA, habit);
    const args = ["verify", "sample:1.0.0", "--data_dir", url];
    expect((await succeed(runtime, scratch(), args)).stdout).toContain("valid: 600 examples");
  }
});

test.each(RUNTIMES)("%s builds from a dataset and from files at URLs", async (runtime) => {
  const inputs = scratch({ "a b.csv": "n\n1000\n1001\n", "n.txt": "1002" });
  cpSync(builtIn(builds[0]), join(inputs, "source"), { recursive: true });
  const { url } = await serve(inputs, randomFaults(runtime));
  const source = datasetSource(
    `const keyed = ({ n }) => [Number(n), { n: Number(n) }];
    return {
      train: readDataset("${url}/source").map(keyed),
      table: readCsv("${url}/a b.csv?token=1").map(keyed),
      handle: files("${url}/n.txt").map(async (file) => keyed({ n: await file.text() })),
    };`,
    { top: 'import { readDataset } from "shardline";' },
  );
  const folder = scratch({ "sample.ts": source });
  await succeed(runtime, folder, ["build", "sample.ts", "--workers", "2"]);
  const numbers = async (split) => (await examplesIn(folder, split)).map(({ n }) => n);
  expect(await numbers("train")).toEqual(expected.map(({ n }) => n));
  expect([(await numbers("table")).sort(), await numbers("handle")]).toEqual([[1000, 1001], [
    1002,
  ]]);
});

test.each(RUNTIMES)(
  "%s reads a Parquet file at a URL, and then exits by itself",
  async (runtime) => {
    const folder = scratch();
    const convert = ["convert_format", builtIn(builds[0]), "--out_file_format", "parquet"];
    await succeed(IN_PROCESS, folder, [...convert, "--out_dir", "out"]);
    const { url } = await serve(join(folder, "out"), randomFaults(runtime));
    const module = new URL("../../../src/mod.ts", import.meta.url);
    const script = scratch({
      "main.ts": `import { readParquet } from "${module}";
      const rows = await readParquet("${url}/sample-train.parquet-00000-of-00001").collect();
      console.log(rows.length);`,
    });
    expect(await startProgram(launcher(runtime, "main.ts"), script).done)
      .toMatchObject({ status: 0, stdout: "600\n" });
  },
);

test("a directory's URL may end in a slash or in dataset_info.json", async () => {
  const { url } = await serve(DATA);
  for (const ending of ["", "/", "/dataset_info.json", "#top"]) {
    const dataset = await openDataset(new URL(`${url}/sample/1.0.0${ending}`));
    expect(dataset.directory).toBe(`${url}/sample/1.0.0`);
  }
  await expect(openDataset(`${url}/sample`)).rejects.toThrow("it holds no dataset_info.json");
});

test("a name below a URL needs an exact version", async () => {
  const dataDir = `${(await serve(DATA)).url}/`;
  expect(await readAll("sample:1.0.0", { dataDir })).toEqual(expected);
  for (const name of ["sample", "sample:1.*.*"]) {
    await expect(openDataset(name, { dataDir })).rejects.toThrow('as in "sample:1.0.0"');
  }
  await expect(openDataset("sample:2.0.0", { dataDir }))
    .rejects.toThrow(`there is no ${dataDir}sample/2.0.0/dataset_info.json`);
});

test("a URL's credentials and query are sent for every file, and never shown", async () => {
  const server = await serve(DATA);
  const url = `${server.url.replace("//", "//:hush1@")}/sample/1.0.0?token=hush2`;
  const run = (command) => shardline("deno", scratch(), [command, url]);
  const results = [await run("info")];
  server.fault = ({ path }) => path.endsWith("00001") && { status: 403 };
  results.push(await run("cat"), await run("verify"));
  server.fault = { status: 401 };
  results.push(await run("info"));
  expect(results.map(({ status }) => status)).toEqual([0, 1, 1, 1]);
  expect(results[0].stdout).toContain(`Directory: ${server.url}/sample/1.0.0?token=***\n`);
  for (const { stderr } of results.slice(1)) expect(stderr).toContain("access is denied");
  expect(JSON.stringify(results)).not.toContain("hush");
  expect(new Set(server.requests.map(({ query, headers }) => `${query} ${headers.authorization}`)))
    .toEqual(new Set([`?token=hush2 Basic ${btoa(":hush1")}`]));
});

test("replacing a dataset fails its reader, and the dataset can be opened again", async () => {
  const folder = scratch();
  cpSync(builtIn(builds[0]), folder, { recursive: true });
  const shard = "sample-train.tfrecord-00000-of-00001";
  const { size } = statSync(join(folder, shard));
  const { promise: reopened, resolve } = Promise.withResolvers();
  const { promise: halfway, resolve: arrive } = Promise.withResolvers();
  // The old reader gets the start of the shard, and the rest only after the new one is done.
  const server = await serve(folder, ({ path, range }) => {
    if (!path.endsWith(shard)) return undefined;
    if (range[0] === 0) return { maxRange: size >> 3 };
    arrive();
    return reopened;
  });
  const old = readAll(server.url).catch((error) => error);
  await halfway;
  server.fault = {};
  rmSync(folder, { recursive: true });
  cpSync(builtIn(builds[1]), folder, { recursive: true });
  expect(await readAll(server.url)).toEqual(await examplesIn(builds[1]));
  resolve();
  expect((await old).message).toContain(`${shard}: it changed on the server`);
});

test("a pattern at a URL is refused, and a missing file is reported", async () => {
  const { url } = await serve(scratch({ "a.csv": "n\n1\n" }));
  await expect(files(`${url}/*.csv`).collect()).rejects.toThrow("HTTP has no listings");
  await expect(readCsv(`${url}/b.csv`).collect()).rejects.toThrow(`No file matches "${url}/b.csv"`);
});
