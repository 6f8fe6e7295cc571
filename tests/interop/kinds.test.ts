import { beforeAll, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { seededRandom } from "../../scripts/random.ts";
import { encodeImage } from "../../src/formats/image/image.ts";
import { shardCount, shardStart } from "../../src/outputs/tfds/shard_rules.ts";
import { succeed } from "../support/command.ts";
import { examplesIn, upTo } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";
import { askTfds } from "./python.ts";

const scratch = scratchFolders();

const pairs = upTo(30).map((i) => {
  const edge = (bits, signed) => {
    const value = signed
      ? (i % 2 ? 1n : -1n) * (2n ** BigInt(bits - 1) - 1n - BigInt(i))
      : 2n ** BigInt(bits) - 1n - BigInt(i);
    return bits === 64 ? String(value) : Number(value);
  };
  const integers = [8, 16, 32, 64].flatMap((
    bits,
  ) => [[`int${bits}`, edge(bits, true)], [`uint${bits}`, edge(bits, false)]]);
  const pixels = { data: Uint8Array.from(upTo(6 * (i + 1))), shape: [2, i + 1, 3] };
  return [[i, -i, `a\\b${i}`, `東京${i}`][i % 4], {
    scalars: { ...Object.fromEntries(integers), bool: i % 3 === 0, float32: i / 8 },
    precise: i / 7,
    matrix: upTo(i % 3).map((row) => [row, -i]),
    packed: [i, 256, 65535],
    words: upTo(i % 4).map((n) => "é".repeat(n)),
    text: "😀 text ".repeat(i * i * 2),
    label: ["ä/b", "second one", -1][i % 3],
    deep: { "a/b": i % 2 },
    image: Buffer.from(encodeImage(pixels, "png")).toString("base64"),
  }];
});

const [ours, theirs] = [
  scratch({
    "pairs.json": JSON.stringify(pairs),
    "kinds.ts": `import { Buffer } from "node:buffer";
      import { create, defineDataset, features } from "shardline";
      import pairs from "./pairs.json" with { type: "json" };
      const { classLabel, image, scalar, tensor, text } = features;
      export default defineDataset({
        name: "kinds", version: "1.0.0", description: 'Käse "and" 東京', configs: [{ name: "first" }],
        supervisedKeys: ["text", "label"],
        features: {
          scalars: Object.fromEntries(Object.keys(pairs[0][1].scalars).map((dtype) => [dtype, scalar(dtype)])),
          precise: scalar("float64"),
          matrix: tensor({ shape: [null, 2], dtype: "int32" }),
          packed: tensor({ shape: [3], dtype: "uint16", encoding: "bytes" }),
          words: tensor({ shape: [null], dtype: "string" }),
          text: text(),
          label: classLabel({ names: ["ä/b", "second one"] }),
          deep: { "a/b": classLabel({ names: ["x", "y"] }) },
          image: image(),
        },
        splits: () => ({
          train: create(pairs).map(([key, { scalars, image, ...rest }]) => [key, {
            ...rest,
            scalars: { ...scalars, int64: BigInt(scalars.int64), uint64: BigInt(scalars.uint64) },
            image: Buffer.from(image, "base64"),
          }]),
        }),
      });`,
  }),
  scratch(),
];

beforeAll(async () => {
  await succeed("deno", ours, ["build", "kinds.ts", "--num_shards", "4"]);
  askTfds("build_kinds", pairs, join(theirs, "data"));
});

test("the same examples give TFDS's records, order, shards, sizes and features", () => {
  const [found, expected] = [ours, theirs].map((folder) =>
    askTfds("inspect", join(folder, "data/kinds/first/1.0.0"))
  );
  expect(expected.records).toHaveLength(30);
  expect(found).toEqual({ ...expected, canonical: true });
});

test("tfds.load finds the default config and gives back the values", () => {
  const loaded = askTfds("load", "kinds", join(ours, "data"), "train").sort((a, b) =>
    a.precise - b.precise
  );
  expect(loaded).toEqual(pairs.map(([, example], i) => ({
    ...example,
    label: [0, 1, -1][i % 3],
    image: upTo(2).map((y) =>
      upTo(i + 1).map((x) => upTo(3).map((c) => 3 * (y * (i + 1) + x) + c))
    ),
  })));
});

test("our reader gives the same examples from TFDS's build as from ours", async () => {
  const expected = await examplesIn(ours, "train", "kinds");
  expect(expected).toHaveLength(30);
  expect(await examplesIn(theirs, "train", "kinds")).toEqual(expected);
});

test("shard counts and boundaries equal TFDS's from kilobytes to terabytes", () => {
  const random = seededRandom(5);
  const cases = upTo(300).map(() => {
    const size = Math.floor(2 ** (20 + 23 * random()));
    // TFDS loops for ever if more than 1024 shards are due and the examples are fewer.
    return [size, Math.floor(2 ** (28 * random())) + (size > 2 ** 39 ? 10_000 : 0)];
  });
  const found = cases.map(([size, examples]) => {
    const count = shardCount(size + 16 * examples, examples);
    return upTo(count).map((i) => shardStart(examples, count, i + 1));
  });
  expect(found).toEqual(askTfds("shard_rules", cases));
});
