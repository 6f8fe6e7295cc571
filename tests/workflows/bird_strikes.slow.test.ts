// The workflow in examples/, on all of its real data.

import { expect, test } from "bun:test";
import { cpSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/fixtures.ts";
import { BOTH_RUNTIMES } from "../support/command.ts";
import { filesBelow, scratchFolders } from "../support/scratch.ts";
import { ALL_OF_WHOLE, edit, finishFlow } from "../support/workflows.ts";

const scratch = scratchFolders();
const stampsIn = (folder) => filesBelow(folder).map((path) => [path, statSync(path).mtimeMs]);

test("the example runs with one command, then does nothing, and an edit reruns what follows it", async () => {
  const folder = scratch();
  cpSync(join(ROOT, "examples/bird_strikes"), folder, { recursive: true });
  writeFileSync(
    join(folder, "flow.ts"),
    readFileSync(join(folder, "workflow.ts"), "utf8").replace("../../", ROOT),
  );
  const root = join(folder, "artifacts/bird_strikes");
  const evaluation = () =>
    JSON.parse(readFileSync(join(root, "evaluator/evaluation.json"), "utf8"));
  expect((await finishFlow(folder, [], "deno")).made).toEqual(ALL_OF_WHOLE);
  const first = evaluation();
  expect(first).toMatchObject({ passed: true, overall: { numExamples: 3330 } });
  expect(first.overall.metrics.auc).toBeGreaterThan(0.8);

  const before = stampsIn(root);
  for (const runtime of BOTH_RUNTIMES) {
    expect((await finishFlow(folder, [], runtime)).made).toEqual([]);
  }
  expect(stampsIn(root)).toEqual(before);

  edit(folder, "preprocessing.ts", "topK: 20", "topK: 3");
  const { made, stderr } = await finishFlow(folder, [], "deno");
  expect(made).toEqual(["transform", "trainer", "evaluator"]);
  expect(stderr).toContain("Running transform, because its code has changed");
  expect(stderr).toContain('Running trainer, because its input "transform" has changed');
  expect(evaluation().overall.metrics.auc).not.toBe(first.overall.metrics.auc);
});
