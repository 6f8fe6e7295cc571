import { expect, test } from "bun:test";
import fc from "fast-check";
import { dateIn } from "../../src/formats/csv/cells/dates.ts";
import { fitsFloat, numberIn } from "../../src/formats/csv/cells/numbers.ts";
import { columnReaders } from "../../src/formats/csv/types.ts";
import { SEEDED } from "../support/records.ts";

test.each([
  ["1,234.50", "1234.50", undefined],
  ["1.234,50", undefined, "1234.50"],
  ["1,234", "1234", "1.234"],
  ["0,234", undefined, "0.234"],
  ["−1\u202f234,5", undefined, "-1234.5"],
  ["1 234,5", undefined, "1234.5"],
  [".5", "0.5", undefined],
  ["1,5E-3", undefined, "1.5E-3"],
  ["-inf", "-Infinity", "-Infinity"],
  ...["007", "+4930123", "123 456 789", "0x10", "1_000", "12,34,5", ".", "-", "e5", "NA"].map((
    cell,
  ) => [cell, undefined, undefined]),
])("%s is %p with a decimal point and %p with a decimal comma", (cell, byPoint, byComma) => {
  expect([numberIn(cell, "."), numberIn(cell, ",")]).toEqual([byPoint, byComma]);
});

test("a float fits however a program prints it, and a longer decimal does not", () => {
  fc.assert(
    fc.property(
      fc.double({ noNaN: true }),
      (n) => [String(n), n.toExponential(18), n.toPrecision(17)].every(fitsFloat),
    ),
    SEEDED,
  );
  expect(["0.12345678901234567891", "1e999", "1e-999"].map(fitsFloat)).toEqual([
    false,
    false,
    false,
  ]);
});

test.each([
  ["2024/2/1", "2024-02-01", "2024-02-01"],
  ["01/02/2024", "2024-02-01", "2024-01-02"],
  ["1/31/99", undefined, "1999-01-31"],
  ["1.2.2024 7:05", "2024-02-01T07:05:00", "2024-02-01T07:05:00"],
  ["01-Feb-24", "2024-02-01", "2024-02-01"],
  ["February 1st, 2024, 12:30:15 AM", "2024-02-01T00:30:15", "2024-02-01T00:30:15"],
  [
    "2024-02-29T23:59:59.123456+0100",
    "2024-02-29T23:59:59.123456+01:00",
    "2024-02-29T23:59:59.123456+01:00",
  ],
  ...["2023-02-29", "1.2.10", "24-01-15", "13/13/2024", "1 Foo 2024", "2024-01-01 24:00"].map((
    cell,
  ) => [cell, undefined, undefined]),
])("%s is %p with the day first and %p with the month first", (cell, dayFirst, monthFirst) => {
  expect([dateIn(cell, "dmy"), dateIn(cell, "mdy")]).toEqual([dayFirst, monthFirst]);
});

test("the fast path for plain numbers agrees with the general path", () => {
  const digits = fc.stringMatching(/^[0-9]{0,9}$/);
  const parts = fc.tuple(
    fc.constantFrom("", "-", "--"),
    digits,
    fc.constantFrom("", ".", ".."),
    digits,
  );
  const outcome = (read, cell) => {
    try {
      return read(cell);
    } catch (error) {
      return error.message;
    }
  };
  for (const type of ["number", "integer"]) {
    for (const options of [{}, { decimal: "." }, { decimal: "," }, { missing: ["-1", "0"] }]) {
      const [read] = columnReaders([type], [[]], options, () => {});
      fc.assert(
        fc.property(parts.map((all) => all.join("")), (cell) => {
          // A space sends a cell down the general path.
          expect(outcome(read, cell)).toBe(outcome(read, ` ${cell}`));
        }),
        { ...SEEDED, numRuns: 1000 },
      );
    }
  }
});
