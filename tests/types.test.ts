// Each types.ts holds code that must compile, and lines marked @ts-expect-error that must not.

import { expect, test } from "bun:test";
import { dirname, join, relative } from "node:path";
import { ROOT } from "../scripts/fixtures.ts";
import { DENO, startProgram } from "./support/command.ts";
import { filesBelow } from "./support/scratch.ts";

test("examples, collections, sources, handles and components are typed without a cast", async () => {
  const files = filesBelow(join(ROOT, "tests")).filter((path) => path.endsWith("/types.ts"));
  expect(files.map((path) => relative(ROOT, dirname(path)))).toEqual([
    "tests/dataset/build",
    "tests/engine",
    "tests/sources/download",
    "tests/sources",
    "tests/workflows",
  ]);
  // One check for all, since most of its time goes to Shardline's own source.
  const words = [DENO, "check", "--quiet", "--node-modules-dir=manual", ...files];
  expect(await startProgram(words, ROOT).done).toMatchObject({ status: 0, stderr: "" });
});
