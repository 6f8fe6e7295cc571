import { expect, test } from "bun:test";
import fc from "fast-check";
import { objectMaker, propertyTaker } from "../../src/platform/objects.ts";
import { SEEDED } from "../support/records.ts";

const AWKWARD = ["__proto__", "constructor", "", "0", "\u2028", "\ud800", "\\", "`${x}`"];
const CODE = ['"}); throw 1; ({"', '"]; throw 1; //', "*/ throw 1 /*", "a\nthrow 1"];

test("the code that builds and destructures objects treats any text only as a field name", () => {
  const name = fc.oneof(fc.constantFrom(...AWKWARD, ...CODE), fc.string({ unit: "binary" }));
  fc.assert(
    fc.property(fc.uniqueArray(name, { maxLength: 12 }), (names) => {
      const values = names.map((_, i) => ({ i }));
      const places = names.map((_, i) => names.length - 1 - i);
      const made = objectMaker(names, places)(values);
      expect(Object.getPrototypeOf(made)).toBe(Object.prototype);
      expect(Object.keys(made).sort()).toEqual(names.toSorted());
      const taken = [];
      propertyTaker(names)(made, taken);
      expect(taken).toEqual(values.toReversed());
    }),
    SEEDED,
  );
});
