// Kits, slots and the driver's side of every engine, behind a launcher that is a shell script.

import { describe, expect, test } from "bun:test";
import { existsSync, readdirSync, renameSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import fc from "fast-check";
import { MAX_BYTES } from "../../../runners/shared/external/driver/pack_inputs.ts";
import { findErrorReply, lineOf } from "../../../runners/shared/external/protocol.ts";
import { canHide, hiding } from "../../support/cluster.ts";
import {
  IN_PROCESS,
  launcher,
  RUNTIMES,
  startProgram,
  succeed,
  until,
} from "../../support/command.ts";
import {
  builtIn,
  commitsIn,
  datasetSource,
  digestsOf,
  examplesIn,
  workIn,
} from "../../support/datasets.ts";
import { SEEDED } from "../../support/records.ts";
import { scratchFolders, writeFiles } from "../../support/scratch.ts";
import { troubled } from "../contract.ts";
import { logOf } from "./contract.ts";

const [scratch, onDriver] = [scratchFolders(), scratchFolders()];
const cache = scratch();

function start(runtime, folder, args = [], env = {}) {
  const words = [...launcher(runtime, join(import.meta.dirname, "main.ts")), "build", "sample.ts"];
  const own = { SHARDLINE_CACHE_DIR: cache, TMPDIR: scratch(), ...env };
  return startProgram([...words, "--runner=flink", ...args], folder, own);
}

/** Builds on a machine that shares only the data directory with the driver. */
async function buildAfar(runtime, folder, args = [], env = {}) {
  const shared = scratch();
  const REMOTE = JSON.stringify(hiding([dirname(onDriver())]));
  const flags = ["--data_dir", join(shared, "data"), ...args];
  return { ...await start(runtime, folder, flags, { REMOTE, ...env }).done, shared };
}

const numbersIn = async (folder) => (await examplesIn(folder)).map(({ n }) => n).sort();
const sample = (splits, options) => ({ "sample.ts": datasetSource(splits, options) });

describe.each(RUNTIMES)("under %s", (runtime) => {
  test.each(["parquet", "array_record"])("a kit has what %s shards need", async (format) => {
    const folder = scratch(sample("return { train: range(50).map((n) => [n, { n }]) };"));
    const flag = `--file_format=${format}`;
    expect(await start(runtime, folder, [flag]).done).toMatchObject({ status: 0 });
    await succeed(IN_PROCESS, folder, ["build", "sample.ts", flag, "--data_dir=local"]);
    expect(digestsOf(builtIn(folder))).toEqual(digestsOf(join(folder, "local/sample/1.0.0")));
  });

  test("on this machine, a step has the driver's folder and variables, and can read on threads", async () => {
    const splits = `return { train: range(1).map(async (key) => {
      const pets = await openDataset("my_dataset", { dataDir: "data" });
      const count = (await Array.fromAsync(pets.read({ split: "train", workers: 2 }))).length;
      console.log("from a step");
      return [key, { n: count + Number(fs.readFileSync("n.txt")) + Number(process.env.MORE) }];
    }) };`;
    const top = 'import { openDataset } from "shardline";';
    const folder = scratch({ ...sample(splits, { top }), "n.txt": "100" });
    await succeed(IN_PROCESS, folder, ["build", "my_dataset"]);
    const built = await start(runtime, folder, [], { MORE: "1000" }).done;
    expect(built).toMatchObject({ status: 0, stdout: "" });
    expect(await numbersIn(folder)).toEqual([1108]);
    expect(logOf(built, folder)).toContain("from a step");
  });

  test.skipIf(!canHide)("small inputs, shared folders and packages travel", async () => {
    const splits = `const base = Number(await assets.join("base.txt").text());
    const rows = readLines(assets.join("é *.txt")).map(async (line) =>
      base + Number(line) + extra + Number(await assets.join("more", "deep", "n").text()));
    const urls = create([new URL("url.txt", import.meta.url)]).flatMap((url) => readLines(url).collect());
    const listed = range(1).map(async () => (await files(assets.join("more/**")).collect()).length);
    const keyed = (all) => all.map((n) => [String(n), { n: Number(n) }]);
    return { train: keyed(rows), urls: keyed(urls), listed: keyed(listed) };`;
    const table = {
      "package.json": '{ "name": "table", "version": "1.0.0" }',
      "index.js": 'module.exports = Number(require("fs").readFileSync(__dirname + "/n.txt"));',
      "n.txt": "40",
    };
    const folder = onDriver({
      ...sample(splits, { top: 'import extra from "table";' }),
      ...{ "base.txt": "1000", "é 1.txt": "1\n2\n", "url.txt": "7\n" },
      ...{ "more/deep/n": "300", "more/m": "", "more/.env": "secret" },
    });
    for (const place of ["node_modules/table", "package"]) writeFiles(join(folder, place), table);
    Bun.spawnSync(["tar", "czf", "table.tgz", "package"], { cwd: folder });
    const flags = ["--share=more", "--extra_package=table.tgz"];
    const { status, stderr, shared } = await buildAfar(runtime, folder, flags, {
      SHARDLINE_CACHE_DIR: "",
      XDG_CACHE_HOME: scratch(),
    });
    expect([status, stderr]).toEqual([0, expect.stringContaining("Submitted the job")]);
    const split = async (name) => (await examplesIn(shared, name)).map(({ n }) => n).sort();
    expect([await split("train"), await split("urls"), await split("listed")])
      .toEqual([[1341, 1342], [7], [2]]);
  });
});

describe.skipIf(!canHide)("a file that a worker lacks", () => {
  const reading = (read) =>
    sample(`return { train: create(["a", "b"]).flatMap(async (name) => {
      const file = assets.join(name);
      ${read}
    }) };`);
  const plainly = reading("return [[name, { n: Number(await file.text()) }]];");
  const forgivingly = reading("return file.text().then((n) => [[name, { n: +n }]], () => []);");

  test.each([
    ["skipped as a bad element", plainly, ["--max_rejects=5"]],
    ["ignored by a step", forgivingly, []],
  ])("is never %s, if the driver has it", async (_, source, flags) => {
    const { status, stderr, shared } = await buildAfar(
      "bun",
      onDriver({ ...source, a: "1" }),
      flags,
    );
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/The worker ".*" cannot see a, which the driver has\.\n.*--share/),
    ]);
    expect(existsSync(builtIn(shared))).toBe(false);
  });

  test("is skipped as in a local build, if the driver lacks it too", async () => {
    const folder = onDriver({ ...plainly, a: "1" });
    const { stderr, shared } = await buildAfar("bun", folder, ["--max_rejects=1", "--share=a"]);
    expect([await numbersIn(shared), stderr]).toEqual([
      [1],
      expect.stringContaining("1 bad element"),
    ]);
  });

  test("is noticed in a listing, although the worker has the folder that it is mounted on", async () => {
    const tree = scratch({ "a.txt": "", "mounted/b.txt": "" });
    const folder = onDriver(
      sample(`return { train: range(1).map(async (key) =>
        [key, { n: (await files("${tree}/**/*.txt").collect()).length }]) };`),
    );
    const REMOTE = JSON.stringify(hiding([join(tree, "mounted")]));
    expect((await buildAfar("bun", folder, [], { REMOTE })).stderr)
      .toContain(`has other files in ${tree}/mounted than the driver`);
    expect(await numbersIn((await buildAfar("bun", folder)).shared)).toEqual([2]);
  });

  test("is noticed in a listing that wants the hidden files of a shared folder", async () => {
    const source = sample(`return { train: range(1).map(async (key) =>
      [key, { n: (await files(assets.join("more/{a,.b}")).collect()).length }]) };`);
    const folder = onDriver({ ...source, "more/a": "", "more/.b": "" });
    await succeed(IN_PROCESS, folder, ["build", "sample.ts"]);
    expect(await numbersIn(folder)).toEqual([2]);
    expect((await buildAfar("bun", folder, ["--share=more"])).stderr).toContain("cannot see more");
  });

  test("is named if it is too large to travel", async () => {
    const source = sample(`return { train: files(assets.join("*.bin"))
      .map(async (file) => [file.name, { n: (await file.bytes()).length }]) };`);
    const folder = onDriver({ ...source, "large.bin": "" });
    truncateSync(join(folder, "large.bin"), MAX_BYTES + 1);
    expect((await buildAfar("bun", folder)).stderr).toContain("cannot see large.bin");
  });
});

test("a runtime that does not start on the workers is reported, and SHARDLINE_RUNTIME wins", async () => {
  const folder = scratch({
    ...sample("return { train: create([[1, { n: 1 }]]) };"),
    other: "\0\0",
  });
  const build = (env) =>
    start("deno", folder, ["--worker_runtime=other"], { REMOTE: "[]", ...env }).done;
  expect((await build()).stderr).toMatch(
    /Cannot start Deno, Bun or Node 24\+ on a worker \(Linux .*--worker_runtime/,
  );
  expect(await build({ SHARDLINE_RUNTIME: process.execPath })).toMatchObject({ status: 0 });
});

test("an engine that leaves tasks out never leads to a dataset", async () => {
  const folder = scratch(sample("return { train: range(50).map((n) => [n, { n }]) };"));
  const { status, stderr } = await start("bun", folder, [], { SKIP_TASKS: "1" }).done;
  expect([status, existsSync(builtIn(folder))]).toEqual([1, false]);
  expect(stderr).toMatch(/commits\/\d+/);
});

test.each([
  ["says nothing", "cat", "the shell has not accepted the job within 1"],
  ["ends at once", "true", 'the work directory still lacks tasks of stage "encode"'],
  ["crashes", "echo Out of luck >&2; exit 3", "its launcher exited with code 3\n  Out of luck"],
  [
    "cannot cancel",
    "echo shardline accepted job 7; echo shardline room it is full; cat; echo shardline uncancelled x",
    /Cannot tell whether the shell has cancelled job 7.*\n.*no worker .* within 1.*: it is full/,
  ],
])("a launcher that %s is reported", async (_, script, message) => {
  const folder = scratch({ ...sample("return { train: create([[1, { n: 1 }]]) };"), script });
  const env = { LAUNCHER: join(folder, "script"), REMOTE: "[]" };
  const flags = ["--patience_seconds=1", "--worker_runtime=script"];
  const { status, stderr } = await start("bun", folder, flags, env).done;
  expect(status).toBe(1);
  expect(stderr).toMatch(message);
});

test("a slot that has outlived its driver commits nothing once its notes are gone", async () => {
  const { folder } = troubled(
    scratch,
    `while (!fs.existsSync(assets.join("go").location)) await new Promise((on) => setTimeout(on, 5));`,
  );
  const { child, output, done } = start("bun", folder);
  await until(() => existsSync(join(folder, "tries")));
  // It neither cancels nor dies, like a driver whose machine has lost its network.
  child.kill("SIGSTOP");
  const before = commitsIn(folder);
  const [tasks] = before[0].match(/.*\/tasks\/\w+/);
  renameSync(join(tasks, "runner"), join(workIn(folder), "gone"));
  writeFileSync(join(folder, "go"), "");
  await until(() => logOf(output, folder).includes("Giving up"));
  expect(commitsIn(folder)).toEqual(before);
  child.kill("SIGKILL");
  await done;
});

test("a long task shows its progress before it ends", async () => {
  const splits = `return { train: async function* () {
    for (let n = 0; !fs.existsSync("go"); n++) {
      yield [n, { n }];
      if (n % 100 === 0) await new Promise((resolve) => setTimeout(resolve, 10));
    }
  } };`;
  const folder = scratch(sample(splits));
  const { output, done } = start("bun", folder);
  await until(() => /Making examples: 0\/1 tasks, [1-9][\d,]* examples/.test(output.stderr))
    .finally(() => writeFileSync(join(folder, "go"), ""));
  expect(await done).toMatchObject({ status: 0 });
});

test("a slot whose machine shuts down is no failure of its task", async () => {
  const { folder, tries } = troubled(scratch, "if (tries < 4) for (process.kill(process.ppid);;);");
  const { status, stderr } = await start("bun", folder).done;
  expect([status, tries(), stderr]).toEqual([0, 4, expect.not.stringContaining("Retrying")]);
});

test("a task that keeps taking its slot with it ends the build", async () => {
  const { folder, tries } = troubled(
    scratch,
    'process.kill(process.ppid, "SIGKILL"); process.exit(1);',
  );
  const { stderr } = await start("bun", folder).done;
  expect([stderr, tries()]).toEqual([expect.stringContaining("was started 10 times"), 10]);
});

test("when all workers fall silent, there is a warning and then an end", async () => {
  const { folder } = troubled(scratch, 'process.kill(process.ppid, "SIGSTOP"); process.exit(1);');
  const { status, stderr } = await start("bun", folder, ["--patience_seconds=4"]).done;
  expect(stderr).toMatch(/No worker has reported[^]*has had no worker for stage "encode" for 20/);
  expect(status).toBe(1);
});

test("the kit of a driver that was killed is removed by the next", async () => {
  const { folder } = troubled(scratch, "while (tries === 1);");
  const env = { TMPDIR: scratch({ "shardline-other/file": "" }) };
  const { child, done } = start("bun", folder, [], env);
  await until(() => existsSync(join(folder, "tries")));
  child.kill("SIGKILL");
  await done;
  expect(readdirSync(env.TMPDIR).length).toBe(2);
  expect(await start("bun", folder, [], env).done).toMatchObject({ status: 0 });
  expect(readdirSync(env.TMPDIR)).toEqual(["shardline-other"]);
});

test("a step that is too hungry is stopped, and too many bad elements stop the job", async () => {
  const hungry = troubled(scratch, "for (const all = [];;) all.push(new Uint8Array(1e7).fill(1));");
  expect((await start("bun", hungry.folder, ["--max_worker_memory_mb=128"]).done).stderr)
    .toMatch(/Gave up on part 4 of 25 .* after 3 attempts, because its worker ran out of memory/);
  const splits = "return { train: range(50).map((n) => [n, { n: n % 10 ? n : 'x' }]) };";
  expect((await start("bun", scratch(sample(splits)), ["--max_rejects=3"]).done).stderr)
    .toContain("--max_rejects allows 3");
});

test("an error reply is found whole in whatever an engine puts around it", () => {
  const text = fc.string({ unit: "binary", minLength: 1 });
  fc.assert(
    fc.property(text, fc.string(), (error, after) => {
      const line = lineOf({ error });
      expect(line).toMatch(/^[ -~]+\n$/);
      expect(findErrorReply(`Task failed: ${line.trim()}${after}`)).toBe(error);
      expect(findErrorReply(line.slice(0, -3))).toBeUndefined();
    }),
    SEEDED,
  );
});
