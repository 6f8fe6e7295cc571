import { expect, test } from "bun:test";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { files } from "../../src/mod.ts";
import { scratchFolders } from "../support/scratch.ts";

const names = [
  "a.csv",
  "b (1).csv",
  "c.txt",
  "sub/d.csv",
  "sub/deep/e.csv",
  ".hidden.csv",
  ".checkpoints/a.csv",
];
const folder = join(
  scratchFolders()(Object.fromEntries(names.map((name) => [`odd [1] {x}/${name}`, ""]))),
  "odd [1] {x}",
);
const matches = (pattern) =>
  files(pattern).map((file) => relative(folder, file.location)).collect();

test.each([
  ["*.csv", ["a.csv", "b (1).csv"]],
  ["**/*.csv", ["a.csv", "b (1).csv", "sub/d.csv", "sub/deep/e.csv"]],
  ["*/*/?.csv", ["sub/deep/e.csv"]],
  ["[a-c].{csv,txt}", ["a.csv", "c.txt"]],
  ["{sub/deep,sub}/*.csv", ["sub/d.csv", "sub/deep/e.csv"]],
  ["b (1).csv", ["b (1).csv"]],
  ["* (1).csv", ["b (1).csv"]],
  [".h*", [".hidden.csv"]],
  ["sub", ["sub/d.csv", "sub/deep/e.csv"]],
])(
  "the pattern %s finds its files, below a folder with glob characters in its name",
  async (pattern, expected) => {
    expect(await matches(join(folder, pattern))).toEqual(expected);
  },
);

test("several patterns keep their order and name no file twice", async () => {
  const patterns = [pathToFileURL(join(folder, "c.txt")), join(folder, "[ac].*")];
  expect(await matches(patterns)).toEqual(["c.txt", "a.csv"]);
});

test.each(["*.png", "absent/*.csv", "a.csv/*"])(
  "%s matches nothing, which is an error",
  async (pattern) => {
    await expect(matches(join(folder, pattern))).rejects.toThrow(
      `No file matches "${join(folder, pattern)}"`,
    );
  },
);
