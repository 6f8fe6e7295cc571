// The model of model.test.ts again, on inputs that are large enough to spill, in real workers.

import { expect, test } from "bun:test";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { IN_PROCESS, succeed } from "../support/command.ts";
import { digestsOf } from "../support/datasets.ts";
import { jsonlIn, pipelineSource } from "../support/pipelines.ts";
import { compared, programs, STEP_NAMES } from "../support/programs.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";
import { inSoak } from "../support/soak.ts";

const scratch = scratchFolders();

// Each transform starts one program, whose inputs overflow the smallest sort buffer.
const large = STEP_NAMES.map((name, i) => {
  const arbitrary = programs(fc.integer({ min: 1500, max: 3000 }), fc.constant(name));
  const [program] = fc.sample(arbitrary, { seed: SEEDED.seed + i, numRuns: 1 });
  return { ...program, steps: program.steps.slice(0, 2) };
});

// Two more sort more runs than one merge of the smallest budget can take.
for (const name of ["groupByKey", "outerJoin"]) {
  large.push({ sizes: [3000, 3000], source: "range", steps: [["flatten", 0], [name, 0]] });
}

test("every transform equals its model, in the same bytes, whatever the workers and the budget", async () => {
  const helper = pathToFileURL(join(import.meta.dirname, "../support/programs.ts"));
  const source = pipelineSource(
    `return ${JSON.stringify(large)}.map((p, i) => writeJsonl(collectionOf(p), "out/" + i));`,
    `import { collectionOf } from "${helper}";`,
  );
  const outputs = [];
  for (
    const [runtime, workers, memory] of [
      ["deno", 1, 256],
      [IN_PROCESS, 3, 1],
      ...inSoak(["deno", 2, 1]),
    ]
  ) {
    const folder = scratch({ "p.ts": source });
    const { stderr } = await succeed(runtime, folder, [
      "run",
      "p.ts",
      `--workers=${workers}`,
      `--memory_mb=${memory}`,
    ]);
    expect(stderr.includes("Merging runs")).toBe(memory === 1);
    for (const [i, program] of large.entries()) {
      const [found, expected] = compared(program, jsonlIn(folder, `out/${i}`));
      expect({ program, pairs: found }).toEqual({ program, pairs: expected });
    }
    outputs.push(digestsOf(join(folder, "out")));
  }
  expect(outputs.slice(1)).toEqual(outputs.slice(0, -1));
});
