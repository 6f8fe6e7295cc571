import { describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  CONFIG,
  DENO,
  IN_PROCESS,
  launcher,
  RUNTIMES,
  shardline,
  start,
  startProgram,
  succeed,
  works,
} from "../support/command.ts";
import { builtIn, datasetSource } from "../support/datasets.ts";
import { flipByte, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const numbers = (count, wait = 0) =>
  scratch({
    "sample.ts": datasetSource(`return { train: range(${count}).map((n) => {
      for (const end = Date.now() + ${wait}; Date.now() < end;);
      return [n, { n }];
    }) };`),
  });

describe.each(RUNTIMES)("under %s", (runtime) => {
  test("my_dataset is built, described, printed and verified", async () => {
    const folder = scratch();
    const run = (...args) => succeed(runtime, folder, [...args, "--data-dir=out"]);
    const { stdout, stderr } = await run("build", "my_dataset");
    expect(stdout).toBe("");
    expect(stderr).toContain(`It is in ${folder}/out/my_dataset/1.0.0`);
    expect(stderr).toContain(`tfds.load("my_dataset:1.0.0", data_dir="${folder}/out")`);
    expect(stderr).toMatch(/^Making examples: 100%, 12 examples, [\d,]+\/s/m);
    expect(stderr).not.toContain("\x1b");
    expect((await run("info", "my_dataset")).stdout).toMatch(
      /label +label, one of "dog", "cat"[^]*train +8 examples/,
    );
    const lines = (await run("cat", "my_dataset", "--split", "test", "--limit", "3")).stdout.trim()
      .split("\n");
    expect(lines.map((line) => JSON.parse(line).image.flat(2).length)).toEqual([256, 256, 256]);
    expect((await run("verify", "my_dataset")).stdout).toBe(
      "my_dataset:1.0.0 is valid: 12 examples in 2 shards\n",
    );
  });

  test("cat loses no digit and writes valid JSON for every value", async () => {
    const features =
      `{ big: features.scalar("uint64"), floats: features.tensor({ shape: [3], dtype: "float64" }),
      flags: features.tensor({ shape: [1, 2], dtype: "bool" }), raw: features.scalar("string"), 'a"b': features.text() }`;
    const example =
      `{ big: 2n ** 64n - 1n, floats: [0.1, NaN, -Infinity], flags: [[true, false]], raw: Uint8Array.of(255), 'a"b': "\\n" }`;
    const folder = scratch({
      "sample.ts": datasetSource(`return { train: [[0, ${example}]] };`, { features }),
    });
    await succeed(runtime, folder, ["build", "sample.ts"]);
    expect((await succeed(runtime, folder, ["cat", builtIn(folder)])).stdout).toBe(
      '{"a\\"b":"\\n","big":18446744073709551615,"flags":[[true,false]],"floats":[0.1,"NaN","-Infinity"],"raw":{"base64":"/w=="}}\n',
    );
  });

  test("cat prints everything to a pipe, ends quietly when it closes, and fails on damage", async () => {
    const folder = numbers(100_000);
    await succeed(runtime, folder, ["build", "sample.ts"]);
    expect((await succeed(runtime, folder, ["cat", "sample"])).stdout.split("\n")).toHaveLength(
      100_001,
    );
    const { child, done } = start(runtime, folder, ["cat", "sample"]);
    child.stdout.once("data", () => child.stdout.destroy());
    expect(await done).toMatchObject({ status: 0, stderr: "" });
    flipByte(join(builtIn(folder), "sample-train.tfrecord-00000-of-00001"), 5000);
    for (const command of ["cat", "verify"]) {
      const { status, stderr } = await shardline(runtime, folder, [command, "sample"]);
      expect([status, stderr]).toEqual([
        1,
        expect.stringMatching(/^Shard .*00000-of-00001 is damaged at byte 4,9\d\d/),
      ]);
    }
  });

  test.skipIf(!works("script", "--version"))(
    "a terminal shows a bar with the count, the rate and the time left",
    async () => {
      const command = [...launcher(runtime), "build", "sample.ts", "--workers", "1"].map((word) =>
        `'${word}'`
      ).join(" ");
      const { status, stdout } = await startProgram(
        ["script", "-qec", `stty cols 120 rows 30; ${command}`, "/dev/null"],
        numbers(200, 5),
        { TERM: "xterm" },
      ).done;
      expect(status).toBe(0);
      expect(stdout).toMatch(/Making examples █+░+ +\d+% \d+ examples, \d+\/s, [\d.]+ s left/);
    },
  );
});

test.each([
  [[], "Usage: shardline"],
  [["biuld"], "Did you mean build?"],
  [["build", "sample.ts", "--workers", "0"], "a whole number of at least 1"],
  [["build", "sample.ts", "--datadir", "x"], "Did you mean --data_dir?"],
  [["build", "sample.ts", "--runner", "mesos"], 'The runner "mesos" is not one of "local"'],
  [["build", "sample.ts", "--data_dir", "ftp://host"], "only local files are supported"],
  [["build", "absent"], 'Cannot find the dataset "absent"'],
])("%j is a usage error", async (args, message) => {
  const { status, stderr } = await shardline(IN_PROCESS, numbers(1), args);
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test("a dataset's source file is not mistaken for a built dataset", async () => {
  const { status, stderr } = await shardline(IN_PROCESS, numbers(1), ["cat", "sample.ts"]);
  expect([status, stderr]).toEqual([1, expect.stringContaining("it is a file. Build it")]);
});

test("under deno task, paths are relative to where the command was typed", async () => {
  const folder = numbers(1);
  const { status } = await startProgram([
    DENO,
    "task",
    "--config",
    CONFIG,
    "build",
    "./sample.ts",
    "--data_dir",
    "out",
  ], folder).done;
  expect([status, existsSync(join(folder, "out/sample/1.0.0/dataset_info.json"))]).toEqual([
    0,
    true,
  ]);
});

test("a local build needs no network", async () => {
  const [deno, run, all, ...rest] = launcher("deno");
  const { status } = await startProgram([
    deno,
    run,
    all,
    "--deny-net",
    ...rest,
    "build",
    "my_dataset",
  ], scratch()).done;
  expect(status).toBe(0);
});
