import fc from "fast-check";
import { features } from "../../src/mod.ts";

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
  [features.scalar("uint8"), fc.nat(255)],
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

/** Features that are all scalars, with rows for them. */
export const scalarTables = fc
  .dictionary(fc.constantFrom(...NAMES), fc.constantFrom(...KINDS), { minKeys: 1, maxKeys: 4 })
  .chain((columns) => {
    const each = (part) =>
      Object.fromEntries(Object.entries(columns).map(([name, kind]) => [name, kind[part]]));
    const rows = fc.array(fc.record(each(1)), { minLength: 20, maxLength: 40 });
    return fc.record({ tree: fc.constant(each(0)), rows });
  });
