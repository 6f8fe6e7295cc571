import { expect, test } from "bun:test";
import { join } from "node:path";
import { openDataset } from "../../src/mod.ts";
import { computeStatistics } from "../../src/workflows/statistics/compute.ts";
import { IN_PROCESS, shardline, succeed } from "../support/command.ts";
import { filesBelow, flipByte, hasShared, scratchFolders, SHARED } from "../support/scratch.ts";

const scratch = scratchFolders();
const folder = scratch({
  "kinds.ts": `import { defineDataset, encodePng, features, range } from "shardline";
    const picture = (height) => encodePng({ data: new Uint8Array(2 * height), shape: [height, 2, 1] });
    const example = (i) => [i, {
      id: 2n ** 60n + BigInt(i),
      x: [1.5, NaN, -Infinity, -0, 0][i % 5],
      maybe: i % 4 ? i : null,
      blank: null,
      text: ["é😀", "x".repeat(300), ""][i % 3],
      flag: i < 3,
      label: i % 10 ? i % 2 : -1,
      image: picture(1 + i % 2),
      sound: new Int16Array(i + 1),
      vector: Array.from({ length: i % 3 }, (_, n) => n),
      objects: Array.from({ length: i % 2 }, () => ({ tag: i > 9 ? "a" : null })),
    }];
    export default defineDataset({
      name: "kinds",
      version: "1.0.0",
      features: {
        id: features.scalar("int64"),
        x: features.scalar("float32"),
        maybe: features.nullable(features.scalar("int32")),
        blank: features.nullable(features.text()),
        text: features.text(),
        flag: features.scalar("bool"),
        label: features.classLabel({ names: ["even", "odd"] }),
        image: features.image({ shape: [null, null, 1] }),
        sound: features.audio({ dtype: "int16" }),
        vector: features.tensor({ shape: [null], dtype: "int64" }),
        objects: features.sequence({ tag: features.nullable(features.text()) }),
      },
      splits: () => ({ train: range(20).map(example), test: range(200).map(example) }),
    });`,
});
const env = { SHARDLINE_CACHE_DIR: join(folder, "cache") };
await succeed(IN_PROCESS, folder, ["build", "kinds.ts"]);
const stats = (args, runtime = IN_PROCESS) =>
  succeed(runtime, folder, ["stats", "kinds", ...args], env);
const { splits } = JSON.parse((await stats(["--format", "json"])).stdout);
const values = (...pairs) => ({
  values: pairs.map(([value, count]) => ({ value, count })),
  error: 0,
});

test.each(Object.entries({
  id: { type: "integer", count: 20, distinct: { count: 20, exact: true } },
  x: {
    type: "float",
    count: 20,
    nans: 4,
    infinities: 4,
    numbers: { count: 12, mean: 0.5, min: 0, max: 1.5 },
    top: values([0, 8], [1.5, 4]),
  },
  maybe: { isList: false, count: 15, missing: 5, numbers: { mean: 10, min: 1, max: 19 } },
  blank: { type: "text", count: 0, missing: 20 },
  text: {
    lengths: { min: 0, max: 300, mean: (7 * 2 + 7 * 300) / 20 },
    top: { values: [{ value: "x".repeat(200), cut: true }, { value: "é😀" }, { value: "" }] },
  },
  flag: { type: "boolean", top: values([false, 17], [true, 3]) },
  label: { type: "label", count: 18, missing: 2, top: values(["odd", 10], ["even", 8]) },
  image: {
    type: "image",
    isList: false,
    count: 20,
    heights: { min: 1, max: 2 },
    widths: { max: 2 },
    channels: { max: 1 },
  },
  sound: { type: "audio", count: 20, lengths: { min: 1, max: 20 } },
  vector: {
    isList: true,
    count: 19,
    missing: 7,
    listLengths: { count: 20, max: 2 },
    top: values([0, 13], [1, 6]),
  },
  "objects/tag": { type: "text", isList: true, count: 5, missing: 15, top: values(["a", 5]) },
}))("the statistics of %s", (name, expected) => {
  const round = (_, value) => typeof value === "number" ? Number(value.toPrecision(12)) : value;
  expect(JSON.parse(JSON.stringify(splits.train.features[name], round))).toMatchObject(expected);
});

test("all splits share a histogram's edges, and every value is counted in it", () => {
  const [train, other] = [splits.train, splits.test].map(({ features }) => features.maybe.numbers);
  expect(train.histogram.edges).toEqual(other.histogram.edges);
  for (const { histogram: { counts, below, above }, count } of [train, other]) {
    expect(counts.reduce((a, b) => a + b, below + above)).toBe(count);
  }
  expect(splits.train.features.id.top.values[0].value).toBe("1152921504606846976");
});

test("stats prints the splits side by side, and computes them only once", async () => {
  const { stdout, stderr } = await stats([]);
  expect(stdout).toMatch(
    /maybe +integer +train +5 \(25%\) +15 +1 to 19 \(median 10\); mean 10, std 5.71\d+\n +test +50 \(25%\) +150 /,
  );
  expect(stdout).toMatch(/label +label +train +2 \(10%\) +2 +"odd" 55.6%, "even" 44.4%/);
  expect(stderr).toBe("");
  const sliced = JSON.parse(
    (await stats(["--split", "test[:7]", "--split", "test[:0]", "--format=json"])).stdout,
  );
  expect(
    Object.values(sliced.splits).map((
      { numExamples, features },
    ) => [numExamples, features.id.count]),
  ).toEqual([[7, 7], [0, 0]]);
});

test("the other runtime and one worker give the same statistics", async () => {
  const { stdout } = await stats(
    ["--format", "json", "--workers", "1", "--cache_dir", "other"],
    "deno",
  );
  expect(JSON.parse(stdout).splits).toEqual(splits);
});

test("a damaged shard and an unknown split are reported", async () => {
  const own = scratch();
  const run = (...args) =>
    shardline(IN_PROCESS, own, ["stats", "my_dataset", "--cache_dir", "cache", ...args]);
  await succeed(IN_PROCESS, own, ["build", "my_dataset"]);
  expect(await run("--split", "tets")).toMatchObject({
    stderr: expect.stringContaining('has no split "tets"'),
  });
  flipByte(filesBelow(join(own, "data")).find((path) => /train.*-00001$/.test(path)), 40);
  expect(await run()).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(/my_dataset-train.* is damaged/),
  });
});

test.skipIf(!hasShared)(
  "every kind of feature that TFDS writes has the same statistics in each format",
  async () => {
    const directories = filesBelow(join(SHARED, "golden")).filter((path) =>
      path.endsWith("/dataset_info.json")
    );
    const all = [];
    for (const path of directories) {
      all.push(
        await computeStatistics(
          await openDataset(join(path, "..")),
          (results) => results.collect(),
        ),
      );
    }
    expect(all.length).toBe(3);
    expect(all.slice(1)).toEqual([all[0], all[0]]);
    const { numExamples, features } = all[0].splits.train;
    expect(
      Object.values(features).filter(({ count, missing }) => count === 0 || missing >= numExamples),
    ).toEqual([]);
  },
);
