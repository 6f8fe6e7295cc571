import { expect, test } from "bun:test";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import fc from "fast-check";
import { exportExamples } from "../../src/dataset/read/export.ts";
import { evenSplits, openDataset } from "../../src/mod.ts";
import { storableTrees } from "../support/feature_trees.ts";
import { numbersIn, writeCounted, writeDataset } from "../support/reading.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";
import { askPython } from "./python.ts";

const scratch = scratchFolders();

test("random split expressions select what they do in TFDS", async () => {
  const directory = await writeCounted(scratch(), { train: [17, 16, 17], test: [2, 3, 2] });
  const dataset = await openDataset(directory);
  const within = (most, step = 1) =>
    fc.integer({ min: -most / step, max: most / step }).map((n) => n * step);
  const range = (values, unit) => {
    const bound = fc.option(values.map((value) => value + unit), { nil: "" });
    return fc.tuple(bound, bound).filter((ends) => ends.join("")).map((ends) =>
      `[${ends.join(":")}]`
    );
  };
  const ranges = fc.oneof(
    fc.constant(""),
    range(within(55), ""),
    range(within(102, 0.5), "%"),
    range(fc.integer({ min: -3, max: 4 }), "shard"),
    fc.integer({ min: -3, max: 2 }).map((index) => `[${index}shard]`),
  );
  const term = fc.tuple(fc.constantFrom("train", "train", "test"), ranges).map((parts) =>
    parts.join("")
  );
  const split = fc.array(fc.oneof({ arbitrary: term, weight: 9 }, fc.constant("all")), {
    minLength: 1,
    maxLength: 2,
  })
    .map((terms) => terms.join("+"));
  const even = fc.record({
    count: fc.integer({ min: 1, max: 9 }),
    index: fc.nat(),
    drops: fc.boolean(),
  })
    .map((even) => ({ ...even, index: even.index % even.count }));
  const cases = fc.sample(fc.tuple(split, fc.option(even, { freq: 2 })), {
    ...SEEDED,
    numRuns: 3000,
  });
  const theirs = askPython("reading.py", "slices", directory, cases);
  let compared = 0;
  for (const [i, [given, even]] of cases.entries()) {
    const ours = await Promise.try(() => {
      const split = even
        ? evenSplits(given, even.count, { dropRemainder: even.drops })[even.index]
        : given;
      return numbersIn(dataset.read({ split }));
    }).catch(({ message }) => message.includes("ends before it starts") ? "backwards" : null);
    if (ours === "backwards") continue;
    expect([given, even, ours]).toEqual([given, even, theirs[i]]);
    if (ours?.length > 0) compared++;
  }
  expect(compared).toBeGreaterThan(1500);
});

test("pyarrow finds the Arrow stream of any features valid", async () => {
  const samples = fc.sample(storableTrees, { ...SEEDED, numRuns: 200 });
  const paths = [];
  for (const { tree, examples } of samples) {
    const dataset = await openDataset(await writeDataset(scratch(), tree, { train: [examples] }));
    paths.push(join(scratch(), "stream.arrows"));
    await writeFile(
      paths.at(-1),
      exportExamples(dataset, { format: "arrow", epochs: 3, batchSize: 2 }).chunks,
    );
  }
  expect(askPython("reading.py", "validate", paths)).toEqual(
    samples.map(({ examples }) => 3 * examples.length),
  );
});
