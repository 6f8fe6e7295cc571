import { expect } from "bun:test";
import process from "node:process";
import { dirname, join } from "node:path";
import { DENO, startProgram, succeed } from "./command.ts";
import { examplesIn } from "./datasets.ts";
import { writeFiles } from "./scratch.ts";

const PATH = [dirname(DENO), dirname(process.execPath), process.env.PATH].join(":");

/** Runs `new`, and then types the commands that it prints into a shell. */
export async function expectPrintedCommandsToWork(runtime, folder, flags) {
  const { stdout } = await succeed(runtime, folder, ["new", "reviews", ...flags]);
  const [, build, runTest] = /Build it:\n(.*)\nTest it:\n(.*)/.exec(stdout);
  const type = (line) => startProgram(["sh", "-c", line], folder, { PATH }).done;
  expect(await type(build)).toMatchObject({ status: 0 });
  expect(await examplesIn(folder, "train", "reviews")).toHaveLength(3);
  expect(await type(runTest)).toMatchObject({ status: 0 });

  const home = join(folder, flags[1] ?? "", "reviews");
  writeFiles(home, { "dummy_data/train.csv": "id,text,label\n1,Fine,positive\n" });
  const failed = await type(runTest);
  expect(failed.status).toBe(1);
  expect(failed.stdout + failed.stderr).toContain('Split "train" has 1 example');
}
