// The npm package, as a stranger gets it.

import { beforeAll, describe, expect, test } from "bun:test";
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { ENGINES_ENV } from "../../scripts/engines.ts";
import { ROOT } from "../../scripts/fixtures.ts";
import { MiB } from "../../src/platform/text.ts";
import { PROJECT } from "../runners/cluster/project.ts";
import { digestsAt } from "../support/buckets.ts";
import { signalAll } from "../support/cluster.ts";
import { IS_SOAK, launcher, startProgram, succeed } from "../support/command.ts";
import { builtIn, datasetSource, examplesIn } from "../support/datasets.ts";
import {
  COMMANDS,
  installIn,
  outputOf,
  pack,
  repositoryIn,
  terminals,
} from "../support/installed.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import { workflowSource } from "../support/workflows.ts";

const scratch = scratchFolders();
const { type, listen } = terminals(scratch);
const RUNTIMES = Object.keys(COMMANDS);
/** For tests that repeat what others check under every runtime. Only the package can run Node. */
const SOME_RUNTIMES = IS_SOAK ? RUNTIMES : ["node"];
const CLUSTER = "--runner cluster --workers 0 --port 0";
const { "package.json": _, ...SAMPLE } = PROJECT;

/** The projects, by where their package came from. */
const projects = {};
let tarball, fromCheckout;

beforeAll(async () => {
  const repository = repositoryIn(scratch());
  // It takes longest, because npm first installs the devDependencies, so other tests go ahead.
  projects.git = installIn(scratch(), `git+file://${repository}`);
  projects.git.catch(() => {});
  tarball = await pack(repository);
  projects.tarball = await installIn(scratch(), tarball.path);
  fromCheckout = scratch(PROJECT);
  await succeed("bun", fromCheckout, ["build", "sample.ts", "my_dataset"]);
}, 300_000);

/** A new folder inside a project. */
const folderWith = (files, project = projects.tarball) =>
  writeFiles(mkdtempSync(join(project, "case-")), files);

const expectSame = async (folder, name = "data/sample/1.0.0") =>
  expect(await digestsAt(join(folder, name))).toEqual(await digestsAt(join(fromCheckout, name)));

/** Builds with one worker, which is started as the coordinator says. */
async function buildOnCluster(folder, runtime, file) {
  const build = await listen(folder, `${COMMANDS[runtime]} build ${file} ${CLUSTER}`);
  expect(build.line).toStartWith(`${COMMANDS[runtime]} worker http://`);
  const worker = type(folder, `${build.line} --workers 1`);
  await Promise.all([build, worker].map(outputOf));
}

function testCommands(source, runtimes) {
  test.each(runtimes)(`from ${source}, the five commands work under %s`, async (runtime) => {
    const [folder, shardline] = [folderWith(SAMPLE, await projects[source]), COMMANDS[runtime]];
    const run = (line) => outputOf(type(folder, line));
    const [, build, runTest] = /Build it:\n(.*)\nTest it:\n(.*)/
      .exec(await run(`${shardline} new reviews`));
    await run(build);
    expect(await run(`${runTest} 2>&1`)).toMatch(/1 pass|pass 1/);
    expect(JSON.parse(await run(`${shardline} cat reviews --split test`)))
      .toMatchObject({ text: "I would buy it again" });

    await buildOnCluster(folder, runtime, "sample.ts my_dataset");
    await expectSame(folder, "data/my_dataset/1.0.0");
    await expectSame(folder);

    const server = await listen(folder, `${shardline} serve --port 0`, { SHARDLINE_TOKEN: "" });
    const url = /http:\S+\//.exec(server.line)[0];
    expect(await (await fetch(url)).text()).toContain("my_dataset");
    const served = await run(`${shardline} cat ${url}files/reviews/1.0.0 --split train`);
    expect(served.trim().split("\n")).toHaveLength(3);
    signalAll(server, "SIGKILL");
  });
}

test("the tarball is small, and holds what a user needs and nothing else", () => {
  const paths = tarball.files.map(({ path }) => path);
  expect(tarball.size).toBeLessThan(1.5 * MiB);
  expect(paths.filter((path) => !path.startsWith("dist/")).sort())
    .toEqual(["LICENSE", "README.md", "package.json"]);
  expect(paths.filter((path) => /\.(ts|rs|png|map)$|tests\/|bench\//.test(path)))
    .toEqual([]);
  expect(paths).toEqual(expect.arrayContaining([
    "dist/wasm/pkg/codec_bg.wasm",
    "dist/runners/beam/launcher.py",
    "dist/runners/flink/FlinkLauncher.java",
    "dist/runners/spark/SparkLauncher.java",
    "dist/datasets/fashion_mnist/checksums.tsv",
    "dist/datasets/wikipedia/wikipedia.mjs",
  ]));
});

testCommands("tarball", RUNTIMES);

describe("the README's dataset", () => {
  const section = /^## A dataset$[^]*?^## /m.exec(readFileSync(join(ROOT, "README.md"), "utf8"))[0];
  const [install, code, use] = [...section.matchAll(/^```\w+\n([^]*?)^```/gm)].map(([, text]) =>
    text
  );
  const installed = scratch();

  // Only the place of the package differs, and for Deno and Bun the words that Installing gives.
  beforeAll(
    () => outputOf(type(installed, `set -e\n${install.replace(/git\+file:\S+/, tarball.path)}`)),
    300_000,
  );

  test.each(SOME_RUNTIMES)("builds in an empty folder under %s", async (runtime) => {
    const folder = scratch({ "reviews.ts": code });
    await outputOf(type(folder, `cp -al ${installed}/. .`));
    // Whatever asked for Python or Java would fail.
    const absent = scratch();
    for (const name of ["python", "python3", "java"]) symlinkSync("/bin/false", join(absent, name));
    const lines = `set -e; PATH=${absent}:$PATH\n${
      use.replaceAll(COMMANDS.node, COMMANDS[runtime])
    }`;
    const examples = (await outputOf(type(folder, lines))).trim().split("\n").map((line) =>
      JSON.parse(line)
    );
    expect(examples.sort((a, b) => a.label - b.label))
      .toEqual([{ text: "Bad", label: 0 }, { text: "Good", label: 1 }]);
  });
});

test("tsc and deno check infer an example's type from its features", async () => {
  const folder = folderWith({
    "package.json": '{ "type": "module" }',
    "pets.ts": readFileSync(join(ROOT, "datasets/my_dataset/my_dataset.ts")),
    "wrong.ts": `import { defineDataset, features, range } from "shardline";
      export * as components from "shardline/components";
      export * as read from "shardline/read";
      export * as testing from "shardline/testing";
      const about = { name: "a", version: "1.0.0", features: { label: features.text() } };
      defineDataset({ ...about, splits: () => ({ a: range(1).map((n) => [n, { label: "" }]) }) });
      // @ts-expect-error A misspelt field.
      defineDataset({ ...about, splits: () => ({ a: range(1).map((n) => [n, { lable: "" }]) }) });`,
  });
  const tsc = `${ROOT}node_modules/typescript/bin/tsc --strict --noEmit --module nodenext`;
  expect(await outputOf(type(folder, `${tsc} pets.ts wrong.ts`))).toBe("");
  await outputOf(type(folder, "deno check --node-modules-dir=manual pets.ts wrong.ts"));
});

const ownNode = execFileSync("node", ["--version"], { encoding: "utf8" });

test.skipIf(parseInt(ownNode.slice(1)) >= 24)("an old Node is told what is needed", async () => {
  const start = (...words) => startProgram(["node", ...words], projects.tarball).done;
  const needed = `Shardline needs Node 24 or later, or Deno or Bun, but this is Node `;
  expect(await start("node_modules/.bin/shardline", "--help"))
    .toMatchObject({ status: 1, stderr: needed + ownNode.slice(1) });
  expect((await start("-e", 'import("shardline/read")')).stderr).toContain(needed);
});

describe.each(SOME_RUNTIMES)("under %s", (runtime) => {
  const shardline = COMMANDS[runtime];

  test("pipelines, workflows, stats, verify and a script that reads all work", async () => {
    const folder = folderWith({
      ...SAMPLE,
      "flow.ts": workflowSource(
        'const examples = csvExampleGen({ inputBase: "rows" });',
        "examples, statisticsGen({ examples })",
      ),
      "read.mjs": `import { openDataset } from "shardline/read";
        const dataset = await openDataset("sample");
        console.log(String((await Array.fromAsync(dataset.read({ split: "test", workers: 1 }))).length));`,
    });
    const run = (line) => outputOf(type(folder, line));
    await run(`${shardline} build sample.ts && ${shardline} verify sample`);
    await expectSame(folder);
    const endless = `${shardline} cat sample --split test --epochs 1000000 --workers 1`;
    expect(await type(folder, `${endless} | head -n 1`).done).toMatchObject({ stderr: "" });
    expect(await run(`${shardline} stats sample`)).toContain("word");
    await run(`${shardline} run pipeline.ts && ${shardline} run flow.ts`);
    expect(Object.keys(await digestsAt(join(folder, "out"))).join()).toMatch(/statistics\.json/);
    const script = { deno: "deno run -A", bun: "bun --no-install", node: "node" }[runtime];
    expect(Number(await run(`${script} read.mjs`)))
      .toBe((await examplesIn(folder, "test")).length);
  });
});

describe.each(RUNTIMES)("under %s", (runtime) => {
  const shardline = COMMANDS[runtime];

  test("the commands that new prints work for a folder outside the project", async () => {
    const folder = folderWith({});
    const printed = await outputOf(type(folder, `${shardline} new reviews --dir ${scratch()}`));
    for (const line of /Build it:\n(.*)\nTest it:\n(.*)/.exec(printed).slice(1)) {
      await outputOf(type(folder, line));
    }
    expect(await examplesIn(folder, "train", "reviews")).toHaveLength(3);
  });

  test("a file outside the project may use all of TypeScript, and errors name its lines", async () => {
    const folder = scratch({
      "kinds.ts": "export interface Shape {\n  n: number;\n}\nexport enum Kind { Bad = 3 }",
      "sample.ts": datasetSource(
        `return { train: range(5).map((n): [number, Shape] => {
          if (n === Kind.Bad) throw new Error("no threes");
          return [n, { n }];
        }) };`,
        { top: 'import { Kind, Shape } from "./kinds.ts";' },
      ),
    });
    const { status, stderr } = await type(folderWith({}), `${shardline} build ${folder}/sample.ts`)
      .done;
    expect(stderr).toMatch(/no threes[^]*sample\.ts:7\b[^]*sample\.ts:8\b/);
    expect([status, stderr]).toEqual([1, expect.not.stringContaining("node_modules")]);
  });

  /** A dataset that has a copy of the package of its own, and a library that has a third. */
  function withCopies(specifier) {
    const folder = folderWith({
      "sample.ts": datasetSource("return { train: numbers() };", {
        top: `import { numbers } from "numbers";`,
      }),
      "node_modules/numbers/package.json": '{ "name": "numbers", "type": "module" }',
      "node_modules/numbers/index.js": `import { range } from "${specifier}";
        export const numbers = () => range(3).map((n) => [n, { n }]);`,
    });
    const original = join(projects.tarball, "node_modules/shardline");
    for (const name of ["shardline", "numbers/node_modules/shardline"]) {
      cpSync(original, join(folder, "node_modules", name), { recursive: true });
    }
    return { folder, original };
  }

  test('in spite of other copies, "shardline" is the one that runs, on a worker too', async () => {
    const { folder } = withCopies("shardline");
    const [here, there] = [folderWith({}), folderWith({})];
    await outputOf(type(here, `${shardline} build ${folder}/sample.ts`));
    await buildOnCluster(there, runtime, `${folder}/sample.ts`);
    expect(await examplesIn(here, "train")).toHaveLength(3);
    expect(await digestsAt(builtIn(there))).toEqual(await digestsAt(builtIn(here)));
  });

  test("another copy that is imported by its path is refused, with both places", async () => {
    const { folder, original } = withCopies("../shardline/dist/src/mod.mjs");
    const { status, stderr } = await type(folderWith({}), `${shardline} build ${folder}/sample.ts`)
      .done;
    expect(status).toBe(1);
    expect(stderr).toStartWith(`Two copies of Shardline are loaded: the one in ${original} is`);
    expect(stderr).toContain(`imports the one in ${folder}/node_modules/shardline.`);
  });
});

test("a checkout and a package of the same source work together, in a sandbox too", async () => {
  const folder = folderWith(SAMPLE);
  const checkout = launcher("bun").join(" ");
  const build = await listen(folder, `${checkout} build sample.ts ${CLUSTER}`);
  const url = /http:\S+/.exec(build.line)[0];
  await Promise.all(
    [build, type(folder, `${COMMANDS.deno} worker ${url} --sandbox --workers 1`)].map(outputOf),
  );
  await expectSame(folder);
});

test("under Node, a worker trusts the certificate that it is given", async () => {
  const folder = folderWith(SAMPLE);
  await outputOf(type(
    folder,
    "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test " +
      "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem",
  ));
  const tls = "--tls_cert cert.pem --tls_key key.pem";
  const build = await listen(folder, `${COMMANDS.node} build sample.ts ${CLUSTER} ${tls}`);
  const url = /https:\S+/.exec(build.line)[0];
  const worker = type(folder, `${COMMANDS.node} worker ${url} --tls_ca cert.pem --workers 1`);
  await Promise.all([build, worker].map(outputOf));
  await expectSame(folder);
});

test("under Node, a download keeps the bytes that a server calls gzip-encoded", async () => {
  const body = gzipSync("a line\n".repeat(100));
  using server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: () => new Response(body, { headers: { "content-encoding": "gzip" } }),
  });
  const folder = folderWith({
    "sample.ts": datasetSource(`const file = await downloads.download("${server.url}a.gz");
      return { train: create([[0, { n: (await file.bytes()).length }]]) };`),
  });
  await outputOf(type(folder, `${COMMANDS.node} build sample.ts`));
  expect(await examplesIn(folder, "train")).toEqual([{ n: body.length }]);
});

test("under Deno, the project's import map applies to the code that goes to workers", async () => {
  const project = writeFiles(scratch(), {
    "deno.json": '{ "imports": { "lib/": "./library/" } }',
    "package.json": readFileSync(join(projects.tarball, "package.json")),
    "library/count.ts": "export const count: number = 4;",
    "sample.ts": datasetSource("return { train: range(count).map((n) => [n, { n }]) };", {
      top: 'import { count } from "lib/count.ts";',
    }),
  });
  await outputOf(type(project, `cp -al ${projects.tarball}/node_modules .`));
  await buildOnCluster(project, "deno", "sample.ts");
  expect(await examplesIn(project, "train")).toHaveLength(4);
});

test("from a package, an engine gets its launcher and its kit", async () => {
  const folder = folderWith(SAMPLE);
  const line = `${COMMANDS.node} build sample.ts --runner beam --workers 1`;
  await outputOf(type(folder, line, ENGINES_ENV));
  await expectSame(folder);
});

testCommands("git", SOME_RUNTIMES);
