import { afterAll, expect, test } from "bun:test";
import { join } from "node:path";
import { launcher, startProgram } from "../support/command.ts";
import { datasetSource } from "../support/datasets.ts";
import { startGcs, startS3 } from "../support/emulators.ts";
import { pipelineSource } from "../support/pipelines.ts";
import { scratchFolders } from "../support/scratch.ts";
import { inSoak } from "../support/soak.ts";

const scratch = scratchFolders();
const [gcs, s3] = await Promise.all([startGcs(), startS3()]);
afterAll(() => Promise.all([gcs.stop(), s3.stop()]));

const ROWS =
  `range(20).map((i) => (fs.appendFileSync("calls.txt", "."), { n: 100 * edition + i }))`;
const EDITION = `await once("edition", () => Number(fs.readFileSync("edition.txt", "utf8")))`;
const FILES = {
  "sample.ts": datasetSource(
    `const edition = ${EDITION}; return { train: ${ROWS}.map((row) => [row.n, row]) };`,
  ),
  "pipeline.ts": pipelineSource(`return (async () => {
    const edition = ${EDITION};
    return [writeJsonl(${ROWS}, fs.readFileSync("sink.txt", "utf8"), { numShards: 2 })];
  })();`),
};

// What the reader finds after a stop at each change in turn: the old edition, none, or the new.
test.each([
  ["build", "gs", "deno", /^0{5,}2+$/],
  ["build", "s3", "bun", /^0{5,}2+$/],
  ["overwrite", "gs", "bun", /^1+0{5,}2+$/],
  ...inSoak(["overwrite", "s3", "bun", /^1+0{5,}2+$/]),
  ["publish", "gs", "bun", /^0{5,}2+$/],
  ["convert", "gs", "bun", /^0{5,}2+$/],
  ["sink", "gs", "bun", /^1+0{5,}2+$/],
])("%s on %s under %s can be stopped at any change", async (scenario, cloud, runtime, editions) => {
  const script = launcher(runtime, join(import.meta.dirname, "stopped_publishing.ts"));
  const root = (cloud === "gs" ? gcs : s3).newFolder();
  const env = { ...gcs.env, ...s3.env };
  const { stdout, stderr } = await startProgram([...script, scenario, root], scratch(FILES), env)
    .done;
  expect(stderr).toBe("");
  expect(stdout.trim()).toMatch(editions);
});
