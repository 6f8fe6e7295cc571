import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { succeed } from "../support/command.ts";
import { scratchFolders } from "../support/scratch.ts";
import { askPython } from "./python.ts";

const scratch = scratchFolders();

/** Runs `components/NAME.ts` on the inputs that `components/NAME.py` writes. */
async function runWorkflow(name) {
  const source = readFileSync(new URL(`components/${name}.ts`, import.meta.url));
  const folder = scratch({ "workflow.ts": source });
  askPython(`components/${name}.py`, "write_inputs", folder);
  await succeed("deno", folder, ["run", "workflow.ts", "--workers", "2"]);
  return folder;
}

/** `checks` are those that must have been made, so that none passes for want of a case. */
function expectAgreement(name, folder, checks) {
  const { faults, worst } = askPython(`components/${name}.py`, "judge", folder);
  expect(faults).toEqual({});
  expect(Object.keys(worst)).toEqual(expect.arrayContaining(checks));
}

test("statistics are NumPy's and Pillow's, exactly or within the stated error", async () => {
  const folder = await runWorkflow("described");
  const args = ["stats", "table", "--data_dir", "root", "--cache_dir", "cache", "--format", "json"];
  const { stdout } = await succeed("bun", folder, args);
  writeFileSync(join(folder, "printed.json"), stdout);
  expectAgreement("described", folder, [
    "exact percentiles",
    "sketched percentiles",
    "exact histogram",
    "sketched histogram",
    "exact distinct count",
    "sketched distinct count",
    "exact top counts",
    "sketched top counts",
    "unlisted values",
  ]);
  expect(JSON.parse(stdout)).toEqual(
    JSON.parse(readFileSync(join(folder, "root/of_table/statistics.json"), "utf8")),
  );
});

test("TFDS reads transformed examples, which are what scikit-learn makes of them", async () => {
  expectAgreement("transformed", await runWorkflow("transformed"), [
    "StandardScaler",
    "MinMaxScaler",
    "SimpleImputer",
    "KBinsDiscretizer",
    "exact cuts",
    "sketched cuts",
    "vocabulary ids",
    "stored order",
  ]);
});

test("the metrics of every slice are scikit-learn's, exactly or within the stated error", async () => {
  expectAgreement("evaluated", await runWorkflow("evaluated"), [
    "exact auc",
    "sketched auc",
    "exact roc",
    "sketched roc",
    "confusionMatrix",
    "logLoss",
    "r2",
    ...["precision", "recall", "f1", "auc", "r2"].map((metric) => `undefined ${metric}`),
  ]);
});
