import { expect, test } from "bun:test";
import { join } from "node:path";
import { canHide, clusters } from "../support/cluster.ts";
import { scratchFolders } from "../support/scratch.ts";
import { finishFlow, jsonAt, PEOPLE, resultsAt, WHOLE } from "../support/workflows.ts";

const scratch = scratchFolders();
const { coordinate, work } = clusters(scratch);

test("a cluster's worker, which has neither code nor data, serves all components with the local results", async () => {
  const files = {
    "flow.ts": WHOLE.replace("const SCALE = 2;", 'import { SCALE } from "./scale.ts";')
      .replace("[validation,", "[validation, transformed.withOptions({ maxRejects: 1 }),"),
    "scale.ts": 'export { SCALE } from "scales";',
    "package.json": "{}",
    "node_modules/scales/package.json":
      '{ "name": "scales", "version": "1.0.0", "type": "module", "exports": "./index.js" }',
    "node_modules/scales/index.js": "export const SCALE = 2;",
    "people.csv": PEOPLE,
  };
  const [local, remote] = [scratch(files), scratch(files)];
  await finishFlow(local, ["--workers", "3", "--memory_mb", "8"], "deno");
  const run = await coordinate("bun", remote, ["run", "flow.ts"]);
  const worker = work("bun", run.url, { hidden: canHide ? [remote] : [] });
  const [{ status, stderr }, ended] = await Promise.all([run.done, worker.done]);
  expect([status, ended.status], stderr + ended.stderr).toEqual([0, 0]);
  expect(await resultsAt(join(remote, "out"))).toEqual(await resultsAt(join(local, "out")));
  expect(jsonAt(remote, "evaluator/artifact.json").runner).toBe("cluster");
});
