import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { FILE_FORMATS } from "../../../src/formats/file_formats.ts";
import { evenSplits, openDataset, readDataset, UsageError } from "../../../src/mod.ts";
import { upTo } from "../../support/datasets.ts";
import { GOLDEN } from "../../support/golden.ts";
import { numbersIn, writeCounted } from "../../support/reading.ts";
import { SEEDED } from "../../support/records.ts";
import { hasShared, scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const dataset = await openDataset(
  await writeCounted(scratch(), { train: [4, 0, 3, 3], test: [5], none: [] }),
);
const read = (split) => numbersIn(dataset.read({ split }));

test.skipIf(!hasShared).each(FILE_FORMATS)(
  "slices of %s shards are those that TFDS takes",
  async (format) => {
    const dataDir = join(GOLDEN, format);
    const zoo = await openDataset("zoo", { dataDir, cacheDir: scratch() });
    const ids = (examples) => Array.fromAsync(examples, ({ id }) => Number(id));
    const { "evenSplits(train, 4)": even, ...slices } = JSON.parse(
      readFileSync(join(GOLDEN, "slices.json"), "utf8"),
    );
    const parts = evenSplits("train", 4).map((split, i) => [split, even[i]]);
    for (const [split, expected] of [...Object.entries(slices), ...parts]) {
      expect([split, await ids(zoo.read({ split }))]).toEqual([split, expected]);
      expect(await ids(readDataset("zoo", { dataDir, split, columns: ["id"] }))).toEqual(expected);
    }
  },
);

test.each([
  ["train[:25%]", [0, 1]],
  ["train[:35%]", [0, 1, 2, 3]],
  ["train[12.5%:30%]", [1, 2]],
  ["train[-2:] + test[:-4]", [8, 9, 10]],
  ["train[3:3]", []],
  ["train[-1shard]", [7, 8, 9]],
  ["train[1shard]", []],
  ["train[1shard:3shard]", [4, 5, 6]],
  ["test[1:2]+test[1:2]", [11, 11]],
  ["none", []],
  ["all", upTo(15)],
])("%s selects %j", async (split, expected) => {
  expect(await read(split)).toEqual(expected);
});

test.each([
  ["trian", 'no split "trian", only "train", "test", "none". Did you mean "train"?'],
  ["train[:11]", '"train" has only 10 examples'],
  ["train[4shard]", '"train" has only 4 shards'],
  ["train[:101%]", "101% is beyond 100%"],
  ["train[5:3]", "ends before it starts"],
  ["train[1.5:]", "1.5 is not a whole number"],
  ["train[1shard:50%]", "different units"],
  ["all[:5]", '"all" takes no range'],
  ["train[3]", "write it as in"],
  ["train+", "write it as in"],
  ["train@4/4", "numbered from 0"],
  [5, "split must be a string"],
])("%s is refused", (split, message) => {
  expect(() => dataset.read({ split })).toThrow(message);
});

test("even splits divide each term of a split, and can be split again", async () => {
  const parts = (...args) => Promise.all(evenSplits(...args).map(read));
  expect(await parts("train[1:]+test", 2)).toEqual([[1, 2, 3, 4, 5, 10, 11, 12], [
    6,
    7,
    8,
    9,
    13,
    14,
  ]]);
  expect(await parts("all", 4, { dropRemainder: true })).toEqual([[0, 1, 10], [2, 3, 11], [
    4,
    5,
    12,
  ], [6, 7, 13]]);
  expect(await parts(evenSplits("train", 2)[1], 3)).toEqual([[5, 6], [7, 8], [9]]);
  expect(() => evenSplits("train", 0)).toThrow("count must be a whole number");
});

test("any text parses as a split or is a usage error", () => {
  const pieces = fc.constantFrom(
    ..."train test all [ ] : % + - . _ @ / 0 1 3 200 shard drop".split(" "),
  );
  fc.assert(
    fc.property(fc.array(pieces, { maxLength: 6 }), fc.constantFrom("", "]"), (parts, end) => {
      let count = 0;
      try {
        count = dataset.read({ split: `train${end && "["}${parts.join("")}${end}` }).numExamples;
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
      expect(Number.isInteger(count) && count >= 0).toBe(true);
    }),
    { ...SEEDED, numRuns: 3000 },
  );
});
