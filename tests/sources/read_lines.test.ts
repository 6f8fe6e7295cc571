import { expect, test } from "bun:test";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { readJsonl, readLines } from "../../src/mod.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const fileWith = (contents) => join(scratch({ "t.txt": contents }), "t.txt");

test.each([
  ["a\n\nb\n", ["a", "", "b"]],
  ["a\r\n\r\nb", ["a", "", "b"]],
  ["a\r\rb\r", ["a", "", "b"]],
  ["a\rb\nc", ["a\rb", "c"]],
  ["\ufeffa", ["a"]],
  ["", []],
])("%j has the lines %j", async (contents, lines) => {
  expect(await readLines(fileWith(contents)).collect()).toEqual(lines);
});

test("a line longer than any chunk is kept whole", async () => {
  const lines = ["first", "東".repeat(700_000), "last"];
  expect(await readLines(fileWith(lines.join("\n"))).collect()).toEqual(lines);
});

test("a line beyond the limit is refused", async () => {
  const file = fileWith("first\nsecond");
  truncateSync(file, 257 * 2 ** 20);
  await expect(readLines(file).collect()).rejects.toThrow(
    "t.txt:2: the line is longer than the limit of 256 MiB",
  );
});

test("JSON Lines may hold any value and blank lines, and long integers keep their digits", async () => {
  const file = fileWith(
    '{"id":9007199254740993,"a":[-9007199254740995,1e30,7]}\n \nnull\r\n\ufeff"x"',
  );
  expect(await readJsonl(file).collect()).toEqual([
    { id: 9007199254740993n, a: [-9007199254740995n, 1e30, 7] },
    null,
    "x",
  ]);
});

test("bad JSON is reported with its line", async () => {
  await expect(readJsonl(fileWith('{}\n\n{"a":\n')).collect()).rejects.toThrow(
    "t.txt:3: the line is not one JSON value",
  );
});

test("a file that changes while it is read fails the read", async () => {
  const file = fileWith("a\nb\n");
  await expect(readLines(file).map(() => truncateSync(file, 9)).collect()).rejects.toThrow(
    "it changed during the build",
  );
});
