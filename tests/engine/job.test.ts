import { expect, test } from "bun:test";
import { readFileSync, truncateSync } from "node:fs";
import { Job } from "../../src/engine/job/job.ts";
import { findResumableWork } from "../../src/engine/job/resume.ts";
import { writeFile } from "../../src/storage/bytes.ts";
import { filesBelow, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();

/** A stage of two tasks, each of which writes what `contents` gives to a file. */
function stage(name, contents) {
  return {
    name,
    plan: () => ({ tasks: [0, 1].map((spec) => ({ spec, label: name, weight: 1 })), shared: null }),
    async run(_, attempt) {
      const file = attempt.newName([""]);
      await writeFile(attempt.locate(file), "started");
      await writeFile(attempt.locate(file), await contents());
      attempt.count(1);
      return file;
    },
  };
}

const outputs = (folder) =>
  filesBelow(folder).filter((path) => path.includes("/files/")).map((path) =>
    readFileSync(path, "utf8")
  );

test("the first commit wins, and the loser returns it and leaves no files", async () => {
  const folder = scratch();
  const [paused, gate] = [Promise.withResolvers(), Promise.withResolvers()];
  const slow = new Job(folder, [stage("one", () => (paused.resolve(), gate.promise))]);
  const fast = new Job(folder, [stage("one", () => "fast")]);
  const [task] = await slow.tasks(0);
  const late = slow.run(task);
  await paused.promise;
  const winner = await fast.run(task);
  gate.resolve("slow");
  expect(await late).toEqual(winner);
  expect(outputs(folder)).toEqual(["fast"]);
});

test("a finished task does not run again, and a failed attempt leaves no files", async () => {
  const folder = scratch();
  let calls = 0;
  const job = new Job(folder, [
    stage("one", () => ++calls === 1 ? Promise.reject(new Error("flaky")) : "done"),
  ]);
  const [task] = await job.tasks(0);
  await expect(job.run(task)).rejects.toThrow("flaky");
  expect(await job.run(task)).toEqual(await job.run(task));
  expect([calls, outputs(folder)]).toEqual([2, ["done"]]);
});

test.each([
  ["manifest", (job, task) => job.commitFile(task)],
  ["file", async (job, task) => job.locate((await job.manifest(task)).result)],
])("a task with a truncated %s is dropped, and so is every later stage", async (_, fileOf) => {
  const folder = scratch();
  const job = new Job(folder, [stage("one", () => "first"), stage("two", () => "second")]);
  for (const number of [0, 1]) for (const task of await job.tasks(number)) await job.run(task);
  await Bun.write(`${job.runnerFolder}/open`, "");
  expect(await findResumableWork(job)).toEqual({ kept: 4, damaged: 0 });
  expect(await Bun.file(`${job.runnerFolder}/open`).exists()).toBe(false);
  truncateSync(await fileOf(job, { stage: 0, index: 1 }), 3);
  expect(await findResumableWork(job)).toEqual({ kept: 1, damaged: 1 });
  expect(outputs(folder)).toEqual(["first"]);
});
