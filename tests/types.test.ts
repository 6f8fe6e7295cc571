// Each types.ts holds code that must compile, and lines marked @ts-expect-error that must not.

import { expect, test } from "bun:test";
import { dirname, join, relative } from "node:path";
import { ROOT } from "../scripts/fixtures.ts";
import { CONFIG, DENO, startProgram } from "./support/command.ts";
import { blocks } from "./support/docs.ts";
import { filesBelow, scratchFolders } from "./support/scratch.ts";

const scratch = scratchFolders();

test("the type fixtures and the examples in the docs compile, without a cast", async () => {
  const files = filesBelow(join(ROOT, "tests")).filter((path) => path.endsWith("/types.ts"));
  expect(files.map((path) => relative(ROOT, dirname(path)))).toEqual([
    "tests/dataset/build",
    "tests/engine",
    "tests/sources/download",
    "tests/sources",
    "tests/workflows",
  ]);
  // One check for all, since most of its time goes to Shardline's own source.
  const examples = scratch(
    Object.fromEntries(blocks.map(([page, code], i) => [`${page}.${i}.ts`, code])),
  );
  const words = [DENO, "check", "--quiet", "--config", CONFIG, ...files, ...filesBelow(examples)];
  expect(await startProgram(words, ROOT).done).toMatchObject({ status: 0, stderr: "" });
});
