import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { specOf } from "../../src/features/feature.ts";
import { features } from "../../src/mod.ts";
import { formatBuildRecord } from "../../src/outputs/tfds/extras.ts";
import { featuresFromJson, featureToJson } from "../../src/outputs/tfds/features_json.ts";
import { ShardlineError } from "../../src/platform/errors.ts";
import { featureTrees } from "../support/feature_trees.ts";
import { decode, encodeAll, roundTrip, SEEDED } from "../support/records.ts";

test("random examples of random feature trees read back as a model says", async () => {
  await fc.assert(
    fc.asyncProperty(featureTrees, async ({ tree, examples, expected }) => {
      const records = await encodeAll(tree, examples);
      expect(records.map((record) => decode(tree, record))).toStrictEqual(expected);
      // What was read may be written again.
      expect(await encodeAll(tree, expected)).toEqual(records);
      // A record's bytes must not depend on the examples before it.
      expect(await encodeAll(tree, examples.slice(-1))).toEqual(records.slice(-1));
    }),
    { ...SEEDED, numRuns: 500 },
  );
});

test("random feature trees survive a round trip through features.json", () => {
  fc.assert(
    fc.property(featureTrees, ({ tree }) => {
      const spec = specOf(tree);
      const record = JSON.parse(formatBuildRecord({}, spec));
      const json = JSON.parse(JSON.stringify(featureToJson(spec)));
      expect(featuresFromJson(json, record.nullable)).toEqual(spec);
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

test("damaged records give a clear error or a value", async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 8, maxLength: 8 });
  await fc.assert(
    fc.asyncProperty(featureTrees, edits, async ({ tree, examples }, changes) => {
      const [record] = await encodeAll(tree, examples);
      return changes.every(([at, value]) => {
        try {
          return typeof decode(tree, record.with(at % Math.min(record.length, 400), value)) ===
            "object";
        } catch (error) {
          return error instanceof ShardlineError;
        }
      });
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

test("16-bit floats are rounded to the nearest, and refused beyond their range", async () => {
  for (const encoding of ["none", "bytes"]) {
    const half = features.tensor({ shape: [], dtype: "float16", encoding });
    expect(await roundTrip(half, 2049)).toBe(2048);
    expect(await roundTrip(half, 65519)).toBe(65504);
    await expect(roundTrip(half, 65520)).rejects.toThrow("beyond the range of float16");
  }
  const brain = features.scalar("bfloat16");
  expect([await roundTrip(brain, 257), await roundTrip(brain, 259)]).toEqual([256, 260]);
  await expect(roundTrip(brain, 3.4e38)).rejects.toThrow("beyond the range of bfloat16");
});

test("a record is protobuf's wire format, with its entries sorted", async () => {
  const [record] = await encodeAll({ b: features.scalar("int32"), a: features.text() }, [{
    b: 300,
    a: "hi",
  }]);
  const entries = ["0a0b" + "0a0161" + "12060a040a026869", "0a0b" + "0a0162" + "12061a040a02ac02"];
  expect(Buffer.from(record).toString("hex")).toBe(`0a1a${entries.join("")}`);
});

test("numbers that are not packed are read too", () => {
  const record = Buffer.from("0a0d" + "0a0b" + "0a0178" + "12061a04" + "08010802", "hex");
  const x = features.tensor({ shape: [2], dtype: "int32" });
  expect(decode({ x }, new Uint8Array(record)).x.data).toEqual(Int32Array.of(1, 2));
});

test("a safe integer is accepted as a 64-bit integer", async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.maxSafeInteger(),
      async (value) => await roundTrip(features.scalar("int64"), value) === BigInt(value),
    ),
    SEEDED,
  );
});

test("a bigint is accepted as a float, unless float64 would round it", async () => {
  expect(await roundTrip(features.scalar("float64"), 10n ** 20n)).toBe(1e20);
  await expect(roundTrip(features.scalar("float64"), 2n ** 53n + 1n)).rejects.toThrow("the bigint");
});

test("a tensor may be nested arrays, a flat typed array or rows of typed arrays", async () => {
  const feature = features.tensor({ shape: [2, null], dtype: "int16" });
  const expected = { data: Int16Array.of(1, 2, 3, 4, 5, 6), shape: [2, 3] };
  const rows = [[1, 2, 3], [4, 5, 6]];
  for (
    const value of [
      rows,
      Float64Array.from(rows.flat()),
      rows.map((row) => Uint8Array.from(row)),
    ]
  ) {
    expect(await roundTrip(feature, value)).toEqual(expected);
  }
});

test("byte strings that are not UTF-8 and text that starts with a byte-order mark survive", async () => {
  expect(await roundTrip(features.scalar("string"), Uint8Array.of(0xff, 0))).toEqual(
    Uint8Array.of(0xff, 0),
  );
  expect(await roundTrip(features.text(), "\ufeff\ufffd")).toBe("\ufeff\ufffd");
});

test("every NaN is stored with the same bits", async () => {
  const odd = new Float32Array(Uint32Array.of(0xffc12345).buffer);
  for (const encoding of ["none", "bytes"]) {
    const x = features.tensor({ shape: [1], dtype: "float32", encoding });
    const [first, second] = await encodeAll({ x }, [{ x: odd }, { x: [NaN] }]);
    expect(first).toEqual(second);
  }
});
