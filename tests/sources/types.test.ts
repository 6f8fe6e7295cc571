import { expect, test } from "bun:test";
import { ROOT } from "../../scripts/fixtures.ts";
import { DENO, startProgram } from "../support/command.ts";

test("the types of a source's elements follow its options", async () => {
  const words = [DENO, "check", "--quiet", "--node-modules-dir=manual", "tests/sources/types.ts"];
  expect(await startProgram(words, ROOT).done).toMatchObject({ status: 0, stderr: "" });
});
