import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { ShardlineError } from "../../src/base/errors.ts";
import { ARRAYS } from "../../src/features/dtype.ts";
import { features } from "../../src/mod.ts";
import { decode, encodeAll, roundTrip, SEEDED } from "../support/records.ts";

const between = (min, max) => fc.integer({ min, max });
// The lengths lie around the points where a varint gains a byte.
const texts = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.tuple(
    fc.constantFrom("a", "é", "東", "😀"),
    fc.oneof(between(25, 135), between(5400, 5470), between(16350, 16390)),
  )
    .map(([unit, count]) => unit.repeat(count)),
);
const ELEMENTS = {
  bool: fc.boolean(),
  int8: between(-128, 127),
  int16: between(-32768, 32767),
  int32: fc.integer(),
  int64: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  uint8: between(0, 255),
  uint16: between(0, 65535),
  uint32: between(0, 2 ** 32 - 1),
  uint64: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }),
  float32: fc.float(),
  float64: fc.double(),
  string: texts,
};
const dtypes = fc.constantFrom(...Object.keys(ELEMENTS));

// Each case is a feature and the values that must read back unchanged.
const { dict } = fc.letrec((tie) => ({
  leaf: fc.oneof(
    fc.constant({ feature: features.text(), values: texts }),
    fc.constant({ feature: features.classLabel({ numClasses: 300 }), values: between(-1, 299) }),
    dtypes.map((dtype) => ({ feature: features.scalar(dtype), values: ELEMENTS[dtype] })),
    fc.tuple(dtypes, fc.boolean(), between(1, 3)).map(([dtype, raw, width]) => ({
      feature: features.tensor({
        shape: [null, width],
        dtype,
        encoding: raw && dtype !== "string" ? "bytes" : undefined,
      }),
      values: between(0, 5).chain((rows) =>
        fc.array(ELEMENTS[dtype], { minLength: rows * width, maxLength: rows * width })
          .map((data) => ({ data: ARRAYS[dtype]?.from(data) ?? data, shape: [rows, width] }))
      ),
    })),
  ),
  dict: fc.dictionary(
    fc.constantFrom("a", "b", "zebra", "Ä", "😀", "constructor", "long".repeat(40)),
    fc.oneof({ maxDepth: 2 }, tie("leaf"), tie("leaf"), tie("dict")),
    { minKeys: 1, maxKeys: 4, noNullPrototype: true },
  ).map((cases) => {
    const part = (name) =>
      Object.fromEntries(Object.entries(cases).map(([key, one]) => [key, one[name]]));
    return {
      feature: part("feature"),
      values: fc.record(part("values"), { noNullPrototype: true }),
    };
  }),
}));
const datasets = dict.chain(({ feature, values }) =>
  fc.tuple(fc.constant(feature), fc.array(values, { minLength: 1, maxLength: 4 }))
);

test("random examples of random feature trees read back unchanged", async () => {
  await fc.assert(
    fc.asyncProperty(datasets, async ([tree, examples]) => {
      const records = await encodeAll(tree, examples);
      expect(records.map((record) => decode(tree, record))).toEqual(examples);
      // A record's bytes must not depend on the examples before it.
      expect(await encodeAll(tree, examples.slice(-1))).toEqual(records.slice(-1));
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

test("damaged records give a clear error or a value", async () => {
  await fc.assert(
    fc.asyncProperty(datasets, fc.nat(), fc.nat(255), async ([tree, examples], at, value) => {
      const [record] = await encodeAll(tree, examples);
      record[at % Math.min(record.length, 60)] = value;
      try {
        return typeof decode(tree, record) === "object";
      } catch (error) {
        return error instanceof ShardlineError;
      }
    }),
    SEEDED,
  );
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

test("a safe number is a 64-bit integer too", async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.maxSafeInteger(),
      async (value) => await roundTrip(features.scalar("int64"), value) === BigInt(value),
    ),
    SEEDED,
  );
});

test("a bigint is a float too, unless float64 would round it", async () => {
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
