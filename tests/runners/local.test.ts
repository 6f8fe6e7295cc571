import { describe, expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Buffer } from "node:buffer";
import { openDataset } from "../../src/mod.ts";
import { RUNTIMES, shardline, start, succeed, until } from "../support/command.ts";
import { builtIn, datasetSource, examplesIn, inTfdsOrder, upTo } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";
import { runnerContract, troubled } from "./contract.ts";

const scratch = scratchFolders();

describe.each(RUNTIMES)("under %s", (runtime) => {
  runnerContract(runtime, ["--runner", "local", "--workers", "2"], scratch);

  test("tasks run on several threads at once", async () => {
    // No task can end before all three have begun.
    const splits = `return { train: range(3).map((n) => {
      fs.appendFileSync("begun", "x");
      while (fs.readFileSync("begun").length < 3);
      return [n, { n: threadId }];
    }) };`;
    const folder = scratch({
      "sample.ts": datasetSource(splits, {
        top: 'import { threadId } from "node:worker_threads";',
      }),
    });
    await succeed(runtime, folder, ["build", "sample.ts", "--workers", "3"]);
    expect(new Set((await examplesIn(folder)).map(({ n }) => n)).size).toBe(3);
  });

  test("an exception outside any step is reported with its cause", async () => {
    const { folder } = troubled(
      scratch,
      `await new Promise(() => setTimeout(() => { throw new Error("stray"); }));`,
    );
    const { status, stderr } = await shardline(runtime, folder, ["build", "sample.ts"]);
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/failed outside any step.*: stray\n.*sample.ts:11/),
    ]);
  });

  test("a rejection that a step forgot to await fails the build, also when it is resumed", async () => {
    const { folder } = troubled(scratch, `Promise.reject(new Error("bad row"));`);
    for (const _ of [1, 2]) {
      const { status, stderr } = await shardline(runtime, folder, ["build", "sample.ts"]);
      expect([status, stderr]).toEqual([
        1,
        expect.stringContaining("because an await is missing: bad row"),
      ]);
    }
  });

  test("Ctrl-C stops a splits function that never returns", async () => {
    const folder = scratch({
      "sample.ts": datasetSource(`fs.writeFileSync("begun", ""); while (true);`),
    });
    const { child, done } = start(runtime, folder, ["build", "sample.ts"]);
    await until(() => existsSync(join(folder, "begun")));
    child.kill("SIGINT");
    expect((await done).signal).toBe("SIGINT");
  });

  test("Ctrl-C stops a step that never returns", async () => {
    const { folder } = troubled(scratch, "while (true);");
    const { child, done } = start(runtime, folder, ["build", "sample.ts"]);
    await until(() => existsSync(join(folder, "tries")));
    child.kill("SIGINT");
    expect(await done).toMatchObject({
      status: 130,
      stderr: expect.stringContaining("Finished tasks are kept"),
    });
  });
});

test("a file of 200 MB among small ones is divided, and a worker that dies in it loses one piece", async () => {
  const lineOf = (n, length) => `${`${n}`.padEnd(length - 1)}\n`;
  const splits = `return { train: readLines(assets.join("in/*")).map((line) => {
    const n = parseInt(line);
    fs.appendFileSync("log", n + "\\n");
    if (n === 1000 && !fs.existsSync("died")) fs.writeFileSync("died", ""), process.exit(9);
    return [n, { n }];
  }) };`;
  const folder = scratch({
    "in/large": Buffer.concat(upTo(2000).map((n) => Buffer.from(lineOf(n, 100_000)))),
    ...Object.fromEntries(upTo(20).map((i) => [`in/small${i}`, lineOf(2000 + i, 1000)])),
    "sample.ts": datasetSource(splits),
  });
  const { stderr } = await succeed("bun", folder, [
    "build",
    "sample.ts",
    "--workers=4",
    "--num_shards=4",
  ]);
  expect(stderr.match(/Retrying .*/g)).toEqual([expect.stringMatching(/part \d+ of \d\d/)]);
  const again = readFileSync(join(folder, "log"), "utf8").trim().split("\n").length - 2020;
  expect(again).toBeWithin(1, 250);
  expect((await examplesIn(folder)).map(({ n }) => n)).toEqual(inTfdsOrder("train", upTo(2020)));
  const { splits: [{ shards }] } = await openDataset(builtIn(folder));
  expect(shards.map(({ numExamples }) => numExamples)).toEqual([505, 505, 505, 505]);
});
