import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build as bundle } from "esbuild";
import { ROOT } from "../../../scripts/fixtures.ts";
import { prefetch } from "../../../src/dataset/read/threads/prefetch.ts";
import { openDataset } from "../../../src/mod.ts";
import { launcher, RUNTIMES, startProgram } from "../../support/command.ts";
import { upTo } from "../../support/datasets.ts";
import { numbersIn, take, writeCounted } from "../../support/reading.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const directory = await writeCounted(scratch(), { train: [3000, 3000] }, {
  pad: () => "x".repeat(4000),
});

/**
 * Runs a script that has `dataset` until it exits by itself, and returns the JSON that it prints.
 */
async function runScript(runtime, body) {
  const folder = scratch({
    "script.ts":
      `import * as fs from "node:fs"; import { setTimeout as sleep } from "node:timers/promises";
      import { openDataset } from ${JSON.stringify(join(ROOT, "src/dataset/read/mod.ts"))};
      const dataset = await openDataset(${JSON.stringify(directory)}); ${body}`,
  });
  const { status, stdout, stderr } = await startProgram(launcher(runtime, "script.ts"), folder)
    .done;
  expect([status, stderr]).toEqual([0, ""]);
  return JSON.parse(stdout);
}

test.skipIf(!existsSync("/proc/self/task")).each(RUNTIMES)(
  "leaving a loop early releases its threads and files under %s",
  async (runtime) => {
    const counts = await runScript(
      runtime,
      `
    const name = (id) => { try { return fs.readFileSync("/proc/self/task/" + id + "/comm", "utf8"); } catch { return ""; } };
    const count = () => fs.readdirSync("/proc/self/task").filter((id) => /^worker/i.test(name(id))).length;
    const target = (fd) => { try { return fs.readlinkSync("/proc/self/fd/" + fd); } catch { return ""; } };
    const files = () => fs.readdirSync("/proc/self/fd").filter((fd) => target(fd).startsWith(dataset.directory)).length;
    const seen = [];
    const settle = async () => { for (let i = 0; count() > 0 && i < 2000; i++) await sleep(5); return count(); };
    async function leave(items, fail) {
      try { for await (const _ of items) { seen.push(count() > 0); if (fail) throw new Error(); break; } } catch {}
      seen.push(await settle() + files());
    }
    const reader = dataset.read({ workers: 3, epochs: Infinity, shuffle: { seed: 1 } });
    await leave(reader);
    await leave(reader.arrow());
    for (let i = 0; i < 3; i++) await leave(i ? reader.batches(9) : reader.records(), i === 2);
    console.log(JSON.stringify(seen));`,
    );
    expect(counts).toEqual(upTo(5).flatMap(() => [true, 0]));
  },
);

test.each(RUNTIMES)("a loop that is abandoned does not keep %s alive", async (runtime) => {
  expect(
    await runScript(
      runtime,
      `const examples = dataset.read({ workers: 2, epochs: Infinity })[Symbol.asyncIterator]();
      console.log((await examples.next()).value.n);`,
    ),
  ).toBe(0);
});

test("readers that share the threads do not disturb each other, whichever ends first", async () => {
  const dataset = await openDataset(directory);
  const read = (workers, limit) => numbersIn(dataset.read({ workers, limit, skip: workers }));
  const [left, ...all] = await Promise.all([
    take(dataset.read({ workers: 4 }), 1),
    read(1, 5000),
    read(3, 50),
    read(2, 900),
  ]);
  expect(left).toHaveLength(1);
  expect(all).toEqual([upTo(5001).slice(1), upTo(53).slice(3), upTo(902).slice(2)]);
});

test("prefetching stops at its depth, and keeps the order of tasks that end early or out of order", async () => {
  let started = 0;
  const outcomes = prefetch({
    span: { step: 0, count: 1000 },
    stepBytes: 1,
    taskBytes: () => 160,
    mostSteps: 40,
    fit: (_, count) => count,
    depth: () => 3,
    prepare: () => async ({ step, count }) => {
      const turn = started++;
      await sleep(3 - turn % 3);
      const done = turn % 5 === 4 ? count >> 1 : count;
      return { count: done, bytes: done, steps: upTo(done).map((i) => step + i) };
    },
  });
  const { value } = await outcomes.next();
  await sleep(30);
  expect(started).toBe(4);
  expect([value, ...await Array.fromAsync(outcomes)].flatMap(({ steps }) => steps)).toEqual(
    upTo(1000),
  );
});

test("shardline/read and its threads load none of the build engine", async () => {
  const { metafile } = await bundle({
    entryPoints: [
      Bun.resolveSync("shardline/read", ROOT),
      join(ROOT, "src/dataset/read/threads/worker.ts"),
    ],
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    outdir: scratch(),
    write: false,
    metafile: true,
  });
  const loaded = Object.keys(metafile.inputs).map((path) => relative(ROOT, path));
  expect(loaded).toContain("src/dataset/read/reader.ts");
  expect(
    loaded.filter((path) =>
      !/^src\/(dataset\/read|outputs\/tfds|features|formats|storage|platform)\//.test(path)
    ),
  ).toEqual([]);
  expect(loaded.filter((path) => /^src\/formats\/(csv|json|text)\//.test(path)).sort())
    .toEqual(["src/formats/json/text.ts", "src/formats/text/bad_text.ts"]);
  expect(loaded.filter((path) => /features\/(encoder|entry_writer)/.test(path))).toEqual([]);
});

test.each([0, 2])(
  "a signal aborts a waiting or running loop, with %i threads",
  async (workers) => {
    const dataset = await openDataset(directory);
    for (const before of [0, 1]) {
      const stop = new AbortController();
      const batches = dataset.read({ workers, epochs: Infinity, signal: stop.signal }).batches(9);
      if (before) await batches.next();
      const rest = Array.fromAsync(batches, () => {});
      stop.abort(new Error("enough"));
      await expect(rest).rejects.toThrow("enough");
    }
  },
);
