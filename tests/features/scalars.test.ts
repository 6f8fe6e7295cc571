import { expect, test } from "bun:test";
import fc from "fast-check";
import { features } from "../../src/mod.ts";
import { encodeAll, SEEDED } from "../support/records.ts";

/** It takes the features off the short way, and writes nothing while it has no value. */
const SPOILER = { "~": features.optional(features.tensor({ shape: [2], dtype: "int32" })) };

const nearPowers = (bits) =>
  fc.tuple(fc.nat(bits), fc.constantFrom(-1, 0, 1)).map(([power, off]) => 2 ** power + off);
const texts = fc.oneof(
  fc.string({ maxLength: 3 }),
  fc.string({ unit: "grapheme", maxLength: 3 }),
  fc.constantFrom("abc", "ab\x7f", "ab\x80", "abĀ", ...[47, 48, 130].map((n) => "x".repeat(n))),
);
const KINDS = [
  [features.text(), texts],
  [features.scalar("int64"), fc.oneof(nearPowers(52), fc.integer(), fc.bigInt(-99n, 2n ** 62n))],
  [features.scalar("uint32"), nearPowers(31)],
  [features.scalar("int8"), fc.integer({ min: -128, max: 127 })],
  [features.scalar("float32"), fc.float()],
  [features.scalar("float64"), fc.double()],
  [features.scalar("bool"), fc.boolean()],
  [features.classLabel({ names: ["a", "b"] }), fc.constantFrom("a", "b", 0, 1n, -1)],
  [features.nullable(features.classLabel({ numClasses: 300 })), fc.option(fc.nat(299))],
  [features.nullable(features.text()), fc.option(texts, { nil: undefined })],
  [features.optional(features.scalar("int32")), fc.option(fc.integer())],
];
const NAMES = ["a", "10", "2", 'q"\\', "größe", "k".repeat(108), "k".repeat(130)];
const odd = fc.constantFrom(undefined, null, 128, 2 ** 32, 2 ** 53, 0.5, 1e39, "7", "\ud800", [1]);

const tables = fc.dictionary(fc.constantFrom(...NAMES), fc.constantFrom(...KINDS), { minKeys: 1 })
  .chain((columns) => {
    const each = (part) =>
      Object.fromEntries(Object.entries(columns).map(([name, kind]) => [name, kind[part]]));
    const rows = fc.array(fc.record(each(1)), { minLength: 20, maxLength: 40 });
    return fc.tuple(fc.constant(each(0)), rows, fc.constantFrom(...Object.keys(columns), "z"), odd);
  });

test("scalars give the same bytes and the same errors on the short way as on the long", async () => {
  const outcome = (tree, rows) =>
    encodeAll(tree, rows).catch(({ feature, message }) => [feature, message.split(" not one")[0]]);
  let refusals = 0;
  await fc.assert(
    fc.asyncProperty(tables, async ([tree, rows, name, value]) => {
      const long = { ...tree, ...SPOILER };
      expect(await encodeAll(tree, rows)).toEqual(await encodeAll(long, rows));
      const spoilt = [...rows, { ...rows[0], [name]: value }];
      const found = await outcome(tree, spoilt);
      expect(found).toEqual(await outcome(long, spoilt));
      if (found.length === 2) refusals++;
    }),
    { ...SEEDED, numRuns: 400 },
  );
  expect(refusals).toBeGreaterThan(100);
});
