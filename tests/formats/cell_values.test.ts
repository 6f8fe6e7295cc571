import { expect, test } from "bun:test";
import fc from "fast-check";
import { decimalValues, timestampValues } from "../../src/formats/cell_values.ts";
import { SEEDED } from "../support/records.ts";

test("a timestamp's text is that of its Date, without needless zeros", () => {
  const text = timestampValues(6, true, { timestamps: "text" });
  fc.assert(
    fc.property(fc.date({ noInvalidDate: true }), (date) => {
      expect(text(BigInt(date.getTime()) * 1000n)).toBe(date.toISOString().replace(/\.?0*Z/, "Z"));
    }),
    SEEDED,
  );
  expect(text(-1n)).toBe("1969-12-31T23:59:59.999999Z");
  expect(text(10_000_000n)).toBe("1970-01-01T00:00:10Z");
});

test("a decimal has as many digits after the point as its scale says", () => {
  expect([150n, -5n, 0n].map(decimalValues(2))).toEqual(["1.50", "-0.05", "0.00"]);
  expect([-12n, 0n].map(decimalValues(-2))).toEqual(["-1200", "0"]);
});
