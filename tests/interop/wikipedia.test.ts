import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { closeness, shareOf } from "../../bench/closeness.ts";
import { CONFIGS } from "../../datasets/wikipedia/configs.ts";
import { CORPUS_DUMP, dumpOf, withMirror } from "../../scripts/wikipedia_mirror.ts";
import { pythonWithTfdsOnBeam } from "../../scripts/wikipedia_tfds.ts";
import { AS_TFDS, bzip2, DROPPED, exported, page } from "../datasets/wikipedia_cases.ts";
import { succeed } from "../support/command.ts";
import { hasShared, scratchFolders } from "../support/scratch.ts";
import { pythonProcess } from "./python.ts";

const scratch = scratchFolders();
const { askAsync } = pythonProcess(pythonWithTfdsOnBeam);
const askTfds = (...args) => askAsync("../../scripts/wikipedia_tfds.py", ...args);

/** Builds a dump both ways, and has TFDS read both. */
async function buildBoth(part) {
  const folder = scratch();
  await withMirror(dumpOf([part]), async (url) => {
    await succeed("deno", folder, ["build", "wikipedia/20200301.en"], { WIKIPEDIA_MIRROR: url });
    await askTfds("build", url, join(folder, "theirs"), "1");
  });
  return askTfds("read", join(folder, "data"), join(folder, "theirs"));
}

test("the configs are TFDS's, in its order", async () => {
  expect(CONFIGS.map(({ name }) => name)).toEqual(await askTfds("configs"));
});

test("well-formed markup gives TFDS's texts exactly, and the same pages are dropped", async () => {
  const pages = AS_TFDS.map(([title, markup], i) => page(i + 1, `${title}_`, markup));
  const [ours, theirs] = await buildBoth(bzip2(exported(...DROPPED, ...pages)));
  expect(theirs.examples).toHaveLength(AS_TFDS.length);
  expect(ours).toEqual(theirs);
});

test.skipIf(!hasShared)("a real dump gives TFDS's titles in order, and 95% of words", async () => {
  const [ours, theirs] = (await buildBoth(readFileSync(CORPUS_DUMP))).map((read) => read.examples);
  expect(theirs).toHaveLength(106);
  expect(ours.map(({ title }) => title)).toEqual(theirs.map(({ title }) => title));
  expect(shareOf(ours.map(({ text }, i) => closeness(text, theirs[i].text)))).toBeGreaterThan(0.95);
});
