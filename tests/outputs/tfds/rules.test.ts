import { expect, test } from "bun:test";
import { hashedForm } from "../../../src/outputs/tfds/example_key.ts";
import { labelsFileName, parseReference, shardName } from "../../../src/outputs/tfds/names.ts";
import { shardCount, shardStart } from "../../../src/outputs/tfds/shard_rules.ts";
import { GiB, MiB } from "../../../src/platform/text.ts";

test.each([
  [128 * MiB - 1, 1e6, 1],
  [128 * MiB, 1e6, 2],
  [GiB, 1e6, 16],
  [GiB, 3, 2],
  [5 * GiB, 3, 1],
  [64 * GiB, 1e6, 1024],
  [1025 * GiB, 1e6, 2048],
  [10_000 * GiB, 1e9, 10_240],
])("%d bytes in %d examples make %d shards", (bytes, examples, shards) => {
  expect(shardCount(bytes, examples)).toBe(shards);
});

test("shard boundaries round halves to even", () => {
  expect([0, 1, 2, 3, 4].map((i) => shardStart(10, 4, i))).toEqual([0, 2, 5, 8, 10]);
});

test("keys are hashed as text, with backslashes as slashes", () => {
  expect([7, -7n, "a\\b"].map(hashedForm)).toEqual(["7", "-7", "a/b"]);
  for (const key of [1.5, 2 ** 53, null, ["a"]]) {
    expect(() => hashedForm(key)).toThrow("a key is a string");
  }
});

test("files are named as TFDS names them", () => {
  expect(shardName({ dataset: "d", split: "train", index: 2, count: 3 })).toBe(
    "d-train.tfrecord-00002-of-00003",
  );
  expect(labelsFileName(["objects", "a/b"])).toBe("objects-a.b.labels.txt");
});

test("a reference has a name, and may have a config and a version", () => {
  expect(parseReference("wiki/2020.en:1.*.*")).toEqual({
    name: "wiki",
    config: "2020.en",
    version: "1.*.*",
  });
  for (const text of ["./a", "a/..", "a/b/c", "a:1", "1a"]) {
    expect(parseReference(text)).toBeUndefined();
  }
});
