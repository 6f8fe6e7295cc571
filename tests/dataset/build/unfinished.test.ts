import { expect, test } from "bun:test";
import fc from "fast-check";
import { toHandle } from "../../../src/storage/file_handle.ts";
import { besideFolder, folderOf, isWithin } from "../../../src/storage/folders.ts";
import { namesInNote, UNFINISHED_FILE } from "../../../src/storage/unfinished.ts";
import { changed, changes } from "../../formats/image/image_files.ts";
import { SEEDED } from "../../support/records.ts";

const note = (formatVersion, files) => Buffer.from(JSON.stringify({ formatVersion, files }));

test("files are listed only from a valid marker file of this version", () => {
  expect(namesInNote(note(1, ["a"]))).toEqual(["a", UNFINISHED_FILE]);
  for (const other of [note(2, ["a"]), note(1, "a"), note(1, [1]), Buffer.from("null")]) {
    expect(namesInNote(other)).toEqual([]);
  }
  fc.assert(
    fc.property(
      changes,
      (some) =>
        namesInNote(changed(note(1, ["a", "b"]), some)).every((name) => typeof name === "string"),
    ),
    SEEDED,
  );
});

test("folder operations in a bucket stop at its root", () => {
  expect(["gs://data/a/b/", "gs://data/a", "gs://data"].map(folderOf))
    .toEqual(["gs://data/a", "gs://data", "gs://data"]);
  expect(
    ["s3://data/a", "s3://data/a/b", "s3://data/ab"].map((one) => isWithin("s3://data/a", one)),
  )
    .toEqual([true, true, false]);
  expect(toHandle("gs://data/a").join("./b/", "", "../c").location).toBe("gs://data/a/c");
  expect(besideFolder("gs://data/a", "lock")).toBe("gs://data/.a.lock");
  expect(() => besideFolder("gs://data", "lock")).toThrow("a whole bucket");
});
