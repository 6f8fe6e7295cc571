import { expect, test } from "bun:test";
import fc from "fast-check";
import { collectionOf, compared, programs } from "../support/programs.ts";
import { SEEDED } from "../support/records.ts";

test("any program of steps equals its model on arrays", async () => {
  await fc.assert(
    fc.asyncProperty(programs(fc.nat(40)), async (program) => {
      const [found, expected] = compared(program, await collectionOf(program).collect());
      expect(found).toEqual(expected);
    }),
    SEEDED,
  );
});
