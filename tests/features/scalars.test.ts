import { expect, test } from "bun:test";
import fc from "fast-check";
import { features } from "../../src/mod.ts";
import { encodeAll, SEEDED } from "../support/records.ts";
import { scalarTables } from "../support/scalar_tables.ts";

/** This feature disables the fast path, and writes nothing while it has no value. */
const NON_SCALAR = { "~": features.optional(features.tensor({ shape: [2], dtype: "int32" })) };

const odd = fc.constantFrom(undefined, null, 128, 2 ** 32, 2 ** 53, 0.5, 1e39, "7", "\ud800", [1]);

test("scalars give the same bytes and errors on the fast path as on the general path", async () => {
  const outcome = (tree, rows) =>
    encodeAll(tree, rows).catch(({ feature, message }) => [feature, message.split(" not one")[0]]);
  let refusals = 0;
  await fc.assert(
    fc.asyncProperty(scalarTables, fc.nat(), odd, async ({ tree, rows }, place, value) => {
      const names = [...Object.keys(tree), "z"];
      const long = { ...tree, ...NON_SCALAR };
      expect(await encodeAll(tree, rows)).toEqual(await encodeAll(long, rows));
      const spoilt = [...rows, { ...rows[0], [names[place % names.length]]: value }];
      const found = await outcome(tree, spoilt);
      expect(found).toEqual(await outcome(long, spoilt));
      if (found.length === 2) refusals++;
    }),
    { ...SEEDED, numRuns: 400 },
  );
  expect(refusals).toBeGreaterThan(100);
});
