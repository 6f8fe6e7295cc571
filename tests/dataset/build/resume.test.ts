import { describe, expect, test } from "bun:test";
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
} from "node:fs";
import { join } from "node:path";
import { copyOfCheckout } from "../../support/checkout.ts";
import {
  BOTH_RUNTIMES,
  IN_PROCESS,
  launcher,
  RUNTIMES,
  shardline,
  start,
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
  inTfdsOrder,
  upTo,
  workIn,
} from "../../support/datasets.ts";
import { filesBelow, flipByte, scratchFolders, writeFiles } from "../../support/scratch.ts";

const scratch = scratchFolders();
const BUILD = ["build", "sample.ts", "--workers", "1"];

/** Eight tasks that log their runs. The sixth waits for as long as a file named "hold" exists. */
const newProject = () =>
  scratch({
    ...Object.fromEntries(upTo(8).map((i) => [`in/${i}.txt`, `${i}`])),
    "side.txt": "0",
    "early.txt": "0",
    "lib/offset.ts": `import { readLines } from "shardline";
      export const offset = Number(await readLines("early.txt").collect());`,
    hold: "",
    "sample.ts": datasetSource(
      `return { train: readLines(assets.join("in/*.txt")).map(async (line) => {
        while (line === "5" && fs.existsSync("hold")) await new Promise((resolve) => setTimeout(resolve, 10));
        fs.appendFileSync("log", line.trim());
        return [line.trim(), { n: Number(line) + offset + Number(await assets.join("side.txt").text()) }];
      }) };`,
      { top: 'import { offset } from "./lib/offset.ts";' },
    ),
  });

async function startAndHold(runtime, folder, flags = []) {
  const running = start(runtime, folder, [...BUILD, ...flags]);
  await until(() => commitsIn(folder).length === 5);
  return running;
}

async function interrupt(runtime, folder, signal = "SIGKILL", flags = []) {
  const { child, done } = await startAndHold(runtime, folder, flags);
  child.kill(signal);
  const result = await done;
  for (const name of ["hold", "log"]) rmSync(join(folder, name));
  return result;
}

const ran = (folder) => [...readFileSync(join(folder, "log"), "utf8")].sort().join("");
const numbers = async (folder) => (await examplesIn(folder)).map(({ n }) => n);
const ORDER = inTfdsOrder("train", upTo(8));

describe.each(RUNTIMES)("under %s", (runtime) => {
  test.each([["SIGINT", 130], ["SIGKILL", null]])(
    "finished tasks survive %s",
    async (signal, status) => {
      const folder = newProject();
      expect((await interrupt(runtime, folder, signal)).status).toBe(status);
      expect(existsSync(builtIn(folder))).toBe(false);
      const { stderr } = await succeed(runtime, folder, BUILD);
      expect(stderr).toContain("Resuming with 5 finished tasks");
      expect(stderr).not.toContain("Waiting");
      expect([ran(folder), await numbers(folder)]).toEqual(["567", ORDER]);
    },
  );

  test.each([
    ["an imported file", { "lib/offset.ts": "export const offset = 9;" }, 9],
    ["a file that is read on import", { "early.txt": "30" }, 30],
    ["a listed input", { "in/0.txt": "0 " }, 0],
    ["a file that a step reads through a handle", { "side.txt": "20" }, 20],
  ])("work is discarded when %s changes", async (_, change, offset) => {
    const folder = newProject();
    await interrupt(runtime, folder);
    writeFiles(folder, change);
    expect((await succeed(runtime, folder, BUILD)).stderr).toContain("Discarding earlier work");
    expect([ran(folder), await numbers(folder)]).toEqual([
      "01234567",
      ORDER.map((n) => n + offset),
    ]);
  });

  test("a second build waits for the first and then reuses its result", async () => {
    const folder = newProject();
    const first = await startAndHold(runtime, folder);
    const second = start(runtime, folder, BUILD);
    await until(() => second.output.stderr.includes(`Waiting for process ${first.child.pid}`));
    rmSync(join(folder, "hold"));
    expect([(await first.done).status, (await second.done).status]).toEqual([0, 0]);
    expect(second.output.stderr).toContain("Reused sample:1.0.0");
    expect([ran(folder), await numbers(folder)]).toEqual(["01234567", ORDER]);
  });
});

test("concurrent builds leave one valid dataset and nothing else", async () => {
  const folder = newProject();
  rmSync(join(folder, "hold"));
  await Promise.all(
    [...BOTH_RUNTIMES, ...BOTH_RUNTIMES].map((runtime, i) =>
      succeed(runtime, folder, i < 2 ? BUILD : [...BUILD, "--overwrite"])
    ),
  );
  expect(await numbers(folder)).toEqual(ORDER);
  expect(readdirSync(join(folder, "data/sample"))).toEqual(["1.0.0"]);
});

test.each([
  [
    "a truncated manifest",
    /commits\/2$/,
    (file) => truncateSync(file, 20),
    "Redoing 1 task",
    "2567",
  ],
  ["a truncated plan", /encode\/plan$/, (file) => truncateSync(file, 20), "Built", "01234567"],
  [
    "a flipped byte in a run",
    /\.values$/,
    (file) => flipByte(file, 15),
    "Starting again",
    "01234556677",
  ],
])("%s is detected and repaired", async (_, pattern, damage, message, rerun) => {
  const folder = newProject();
  await interrupt("bun", folder);
  damage(filesBelow(workIn(folder)).find((path) => pattern.test(path)));
  expect((await succeed("deno", folder, BUILD)).stderr).toContain(message);
  expect([ran(folder), await numbers(folder)]).toEqual([rerun, ORDER]);
});

async function builtProject() {
  const folder = newProject();
  rmSync(join(folder, "hold"));
  await succeed(IN_PROCESS, folder, BUILD);
  rmSync(join(folder, "log"));
  return folder;
}

test("an existing dataset is reused, and a change to its code is logged", async () => {
  const folder = await builtProject();
  const unchanged = (await succeed("deno", folder, BUILD)).stderr;
  expect(unchanged).toContain("Reused sample:1.0.0, which is already built. Use --overwrite");
  expect(unchanged).not.toContain("changed");
  writeFiles(folder, { "lib/offset.ts": "export const offset = 9;" });
  expect((await succeed("deno", folder, BUILD)).stderr).toContain(
    "The code of sample:1.0.0 has changed",
  );
  expect([existsSync(join(folder, "log")), await numbers(folder)]).toEqual([false, ORDER]);
});

test("--overwrite keeps the old dataset until the new one is complete", async () => {
  const folder = await builtProject();
  const old = digestsOf(builtIn(folder));
  writeFiles(folder, { "side.txt": "0.5" });
  expect((await shardline(IN_PROCESS, folder, [...BUILD, "--overwrite"])).status).toBe(1);
  writeFiles(folder, { "side.txt": "10", hold: "" });
  await interrupt("deno", folder, "SIGKILL", ["--overwrite", "--num_shards", "2"]);
  expect(digestsOf(builtIn(folder))).toEqual(old);
  expect((await succeed(IN_PROCESS, folder, BUILD)).stderr).toContain("Reused");
  expect(commitsIn(folder)).toHaveLength(5);
  await succeed(IN_PROCESS, folder, [...BUILD, "--overwrite", "--num_shards", "2"]);
  expect(await numbers(folder)).toEqual(ORDER.map((n) => n + 10));
  expect(readdirSync(builtIn(folder)).filter((name) => name.includes("tfrecord"))).toHaveLength(2);
});

test("a crash between the two renames of an overwrite loses nothing", async () => {
  const folder = await builtProject();
  mkdirSync(join(workIn(folder), "staging"), { recursive: true });
  renameSync(builtIn(folder), join(workIn(folder), "replaced"));
  expect((await succeed(IN_PROCESS, folder, BUILD)).stderr).toContain("Reused");
  expect(await numbers(folder)).toEqual(ORDER);
});

test("a dataset that has lost a shard is not reused", async () => {
  const folder = await builtProject();
  rmSync(join(builtIn(folder), "sample-train.tfrecord-00000-of-00001"));
  const { status, stderr } = await shardline(IN_PROCESS, folder, BUILD);
  expect([status, stderr]).toEqual([
    1,
    expect.stringContaining("00001 is missing. Use --overwrite"),
  ]);
});

test("a folder of other files is not replaced without --overwrite", async () => {
  const folder = writeFiles(newProject(), { "data/sample/1.0.0/notes.txt": "mine" });
  const { status, stderr } = await shardline(IN_PROCESS, folder, BUILD);
  expect([status, stderr]).toEqual([1, expect.stringContaining("holds files but no dataset")]);
  expect(readdirSync(builtIn(folder))).toEqual(["notes.txt"]);
});

test.each([["whole", "567"], ["cut short", "2567"]])(
  "a killed build of 20 shards whose progress is %s ends with the bytes of a clean one",
  async (progress, rerun) => {
    const [folder, clean] = [newProject(), newProject()];
    for (const project of [folder, clean]) {
      writeFiles(project, { "in/0.txt": upTo(60).map((i) => `${8 + i}\n`).join("") });
    }
    const flags = ["--num_shards", "20"];
    rmSync(join(clean, "hold"));
    await succeed(IN_PROCESS, clean, [...BUILD, ...flags]);
    await interrupt("bun", folder, "SIGKILL", flags);
    expect((await shardline(IN_PROCESS, folder, ["info", "sample"])).status).toBe(1);
    if (progress !== "whole") truncateSync(commitsIn(folder)[2], 20);
    const { stderr } = await succeed(IN_PROCESS, folder, [...BUILD, ...flags]);
    expect(stderr).toMatch(progress === "whole" ? /Resuming with 5 finished/ : /Redoing 1 task/);
    expect(ran(folder)).toBe(rerun);
    expect(digestsOf(builtIn(folder))).toEqual(digestsOf(builtIn(clean)));
  },
);

test("after one row changes, a build logs that it reused the old dataset, and --overwrite replaces all of it", async () => {
  const [folder, clean] = [newProject(), newProject()];
  for (const project of [folder, clean]) rmSync(join(project, "hold"));
  await succeed("bun", folder, [...BUILD, "--num_shards", "3"]);
  const old = digestsOf(builtIn(folder));
  for (const change of [{ "in/0.txt": "50" }, { "lib/offset.ts": "export const offset = 9;" }]) {
    for (const project of [folder, clean]) writeFiles(project, change);
    expect((await succeed("bun", folder, BUILD)).stderr).toMatch(
      /Reused sample.* Use --overwrite/,
    );
    expect(digestsOf(builtIn(folder))).toEqual(old);
  }
  for (const project of [folder, clean]) {
    await succeed("bun", project, [...BUILD, "--overwrite"]);
  }
  expect(digestsOf(builtIn(folder))).toEqual(digestsOf(builtIn(clean)));
});

test("unfinished work is discarded after an upgrade of Shardline", async () => {
  const [folder, checkout] = [newProject(), copyOfCheckout(scratch())];
  const build = () =>
    startProgram([...launcher("bun", join(checkout, "src/cli/main.ts")), ...BUILD], folder);
  const old = build();
  await until(() => commitsIn(folder).length === 5);
  old.child.kill("SIGKILL");
  await old.done;
  for (const name of ["hold", "log"]) rmSync(join(folder, name));
  appendFileSync(
    join(checkout, "src/engine/exchange/shuffle/run.ts"),
    "export const isNewer = true;\n",
  );
  expect((await build().done).stderr).toContain("Discarding earlier work");
  expect([ran(folder), await numbers(folder)]).toEqual(["01234567", ORDER]);
});
