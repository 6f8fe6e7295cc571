import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { toJson } from "../../src/data/json.ts";
import { KeyIndex } from "../../src/data/key_index.ts";
import { decodeValue } from "../../src/data/value_reader.ts";
import { encodeValue } from "../../src/data/value_writer.ts";
import { SEEDED } from "../support/records.ts";

const copy = (value) => decodeValue(encodeValue(value));

test("any plain value survives a round trip", () => {
  const values = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withNullPrototype: true,
    stringUnit: "binary",
  });
  fc.assert(fc.property(values, (value) => void expect(copy(value)).toStrictEqual(value)), {
    ...SEEDED,
    numRuns: 1000,
  });
});

test("strings keep every code unit, at each boundary of the length encoding", () => {
  for (const unit of ["a", "é", "東", "😀", "\udc00"]) {
    const texts = [0, 1, 42, 43, 63, 64, 127, 128, 512, 513, 3000, 16384].map((n) =>
      unit.repeat(n)
    );
    expect(copy(texts)).toEqual(texts);
  }
});

test("a field named __proto__ stays a field, and objects with similar names stay apart", () => {
  const values = [
    JSON.parse('{"__proto__":{"x":1}}'),
    { a: 1, bc: 2 },
    { a: 1, dc: 2 },
    { a: 1 },
    {},
  ];
  expect(JSON.stringify(copy(values))).toBe(JSON.stringify(values));
  expect(copy(values)[0].x).toBeUndefined();
});

test("the rarer types survive a round trip too", () => {
  const values = [
    /a/gi,
    new URL("file:///a"),
    new ArrayBuffer(2),
    Buffer.from("a"),
    BigUint64Array.of(1n),
    Float16Array.of(1),
  ];
  expect(copy(values)).toStrictEqual(values);
});

test("a value that contains itself is refused", () => {
  const loop = {};
  loop.again = [loop];
  expect(() => encodeValue(loop)).toThrow("it contains itself");
  expect(() => toJson(loop)).toThrow("it contains itself");
});

test("JSON keeps digits and entries", () => {
  expect(
    toJson({
      n: 2n ** 64n,
      m: new Map([[1, new Set([NaN])]]),
      b: Uint8Array.of(255),
      d: new Date(0),
      u: undefined,
    }),
  )
    .toBe(
      '{"n":18446744073709551616,"m":{"1":["NaN"]},"b":{"base64":"/w=="},"d":"1970-01-01T00:00:00.000Z"}',
    );
  expect(() => toJson(new Map([[1, 0], ["1", 0]]))).toThrow("two keys that are the same as text");
});

test("a key index numbers keys as a Map would, and gives them all back", () => {
  const key = fc.oneof(
    fc.string({ unit: fc.constantFrom("\0", "a", "ÿ", "Ā"), maxLength: 13, size: "max" }),
    fc.integer({ min: -3, max: 3 }),
    fc.integer(),
    fc.double().map((n) => n + 0),
    fc.bigInt(-2n, 2n),
  );
  fc.assert(
    fc.property(fc.array(key, { maxLength: 1500, size: "max" }), (keys) => {
      const [index, model] = [new KeyIndex(), new Map()];
      const expected = keys.map((one) => model.get(one) ?? model.set(one, model.size).size - 1);
      expect(keys.map((one) => index.add(one))).toEqual(expected);
      expect([...index.keys()]).toEqual([...model.keys()]);
    }),
    { ...SEEDED, numRuns: 30 },
  );
});
