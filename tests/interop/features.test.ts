import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import fc from "fast-check";
import { toJson } from "../../src/dataset/read/example_json.ts";
import { specOf } from "../../src/features/feature.ts";
import { isNullable, leavesOf } from "../../src/features/spec.ts";
import { FILE_FORMATS } from "../../src/formats/file_formats.ts";
import { features } from "../../src/mod.ts";
import { featureToJson } from "../../src/outputs/tfds/features_json.ts";
import { whyUnreadable } from "../../src/outputs/tfds/unreadable_features.ts";
import { succeed } from "../support/command.ts";
import { datasetSource, upTo } from "../support/datasets.ts";
import { featureTrees } from "../support/feature_trees.ts";
import { exactly, GOLDEN, goldenExamples, ZOO_SOURCE } from "../support/golden.ts";
import { decode, encodeAll, roundTrip, SEEDED } from "../support/records.ts";
import { hasShared, scratchFolders } from "../support/scratch.ts";
import { wav } from "../support/wav.ts";
import { askPython } from "./python.ts";

const scratch = scratchFolders();
const ask = (question, ...args) => askPython("features.py", question, ...args);

test.skipIf(!hasShared)(
  "TFDS reads our build of every feature in each format as it reads its own",
  async () => {
    const folder = scratch({ "zoo.ts": ZOO_SOURCE });
    for (const format of FILE_FORMATS) {
      const flags = ["--file_format", format, "--data_dir", format, "--num_shards", "3"];
      await succeed("deno", folder, ["build", "zoo", ...flags]);
    }
    const inEachFormat = (root) =>
      FILE_FORMATS.map((format) => join(root, format, "zoo/small/1.2.0"));
    const expected = { train: goldenExamples("train"), test: goldenExamples("test") };
    expect(ask("read_splits", inEachFormat(folder))).toEqual(FILE_FORMATS.map(() => expected));
    const meanings = ask("meanings_of", [...inEachFormat(folder), ...inEachFormat(GOLDEN)]);
    expect(meanings.slice(0, 3)).toEqual(meanings.slice(3));
  },
);

/** What JSON has no number for travels as text. */
function forPython(_, value) {
  if (ArrayBuffer.isView(value)) return [...value];
  if (typeof value === "bigint" || !Number.isFinite(value) && typeof value === "number") {
    return String(value);
  }
  return Object.is(value, -0) ? "-0.0" : value;
}

/** `exactly` takes a large float that is printed without a point for an integer. */
function withLongDigits(value) {
  if (typeof value === "number") return Math.abs(value) >= 2 ** 53 ? exactly(String(value)) : value;
  if (typeof value !== "object") return value;
  const entries = Object.entries(value).map(([name, part]) => [name, withLongDigits(part)]);
  return Array.isArray(value) ? entries.map(([, part]) => part) : Object.fromEntries(entries);
}

test("random feature trees cross between TFDS and Shardline in both directions", async () => {
  const cases = [];
  for (
    const { tree, examples: [example], expected: [expected] } of fc.sample(featureTrees, {
      ...SEEDED,
      numRuns: 250,
    })
  ) {
    const [record] = await encodeAll(tree, [example]);
    cases.push({
      tree,
      spec: specOf(tree),
      example,
      expected,
      record: Buffer.from(record).toString("hex"),
    });
  }
  const answers = ask(
    "judge_trees",
    cases.map(({ spec, example, record }) => ({
      features: featureToJson(spec),
      example: JSON.parse(JSON.stringify(example, forPython)),
      record,
    })),
  );
  const counts = { sameBytes: 0, read: 0, sameValues: 0 };
  for (const [i, { record, own, ours, source }] of answers.entries()) {
    const { tree, spec, expected } = cases[i];
    expect(decode(tree, new Uint8Array(Buffer.from(record, "hex")))).toEqual(expected);
    const leaves = leavesOf(spec).map(([, leaf]) => leaf);
    // Two compressors differ in their bytes.
    if (!leaves.some((leaf) => leaf.kind === "image" || leaf.encoding === "zlib")) {
      expect(cases[i].record).toBe(record);
      counts.sameBytes++;
    }
    for (const [reader, { failed }] of [["as_dataset", own], ["as_data_source", source]]) {
      const warning = whyUnreadable(reader, spec);
      if (warning) expect([warning, failed]).toEqual([warning, expect.any(String)]);
    }
    // TFDS writes some trees that it cannot read.
    if (own.failed) continue;
    counts.read++;
    expect(ours).toEqual(own);
    // It shows a missing value as an empty list, or as the least of its dtype.
    if (leaves.some((leaf) => isNullable(leaf) || leaf.optional)) continue;
    // In a sequence of datasets, it takes the outer list for the dataset.
    const isSwapped = ([, , within]) => /sequence.*dataset/.test(within.map(({ kind }) => kind));
    if (leavesOf(spec).some(isSwapped)) continue;
    expect(withLongDigits(ours)).toEqual(exactly(toJson(expected, spec)));
    counts.sameValues++;
  }
  expect(Math.min(...Object.values(counts))).toBeGreaterThan(80);
});

test("WAV files give the samples that TFDS takes from them", async () => {
  const cases = [8, 16, 24, 32].flatMap((bits) =>
    [[1, [null]], [2, [null]], [2, [null, 2]], [1, [null, 2]], [3, [null]]].map(
      ([channels, shape]) => {
        const top = 2 ** (bits - 1);
        const samples = [
          -top,
          top - 1,
          -1,
          0,
          1,
          2,
          ...upTo(6).map((i) => Math.round(top * Math.sin(i))),
        ];
        return [wav(samples, { bits, channels }), shape];
      },
    )
  );
  const found = [];
  for (const [file, shape] of cases) {
    const feature = features.audio({ shape });
    found.push(JSON.parse(toJson(await roundTrip(feature, file), feature.spec)));
  }
  expect(found).toEqual(ask("decode_sounds", cases.map(([file, shape]) => [[...file], shape])));
});

test("TFDS sees the licence, tags, nested supervised keys and the order of keys", async () => {
  const folder = scratch({
    "sample.ts": datasetSource(
      "return { train: range(50).map((n) => [n * 37 % 50, { n: n * 37 % 50, m: n % 2 ? null : 7 }]) };",
      {
        features: "{ n: features.scalar('int32'), m: features.optional(features.scalar('int8')) }",
        extra: `license: "CC0 ©", citation: "@misc{x}", disableShuffling: true,
        configs: [{ name: "a", tags: ["t"] }], supervisedKeys: [{ x: "n", y: ["n", "m"] }, "n", "m"],`,
      },
    ),
  });
  await succeed("bun", folder, ["build", "sample", "--num_shards", "4"]);
  expect(ask("about", join(folder, "data"))).toEqual({
    license: "CC0 ©",
    citation: "@misc{x}",
    tags: ["t"],
    first: [{ x: 0, y: [0, 7] }, 0, 7],
    order: upTo(50),
    absent: -128,
  });
});
