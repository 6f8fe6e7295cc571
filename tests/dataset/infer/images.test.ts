import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { encodeImage } from "../../../src/formats/image/image.ts";
import { upTo } from "../../support/datasets.ts";
import { ingest } from "../../support/ingest.ts";
import { parseLines } from "../../support/pipelines.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();

function imageBytes(shape = [2, 3, 3], format = "png") {
  return encodeImage(
    { data: new Uint8Array(shape[0] * shape[1] * shape[2]).fill(9), shape },
    format,
  ).slice();
}
const folderOf = (paths) =>
  scratch(Object.fromEntries(paths.map((path) => [`photos/${path}`, imageBytes()])));
const labelled = (rows) => rows.map(({ filename, label }) => `${filename} ${label}`).sort();

test("class folders give labels, and the images' common shape is kept", async () => {
  const { name, types, rows } = await ingest(
    folderOf(["dog/1.png", "cat/1.PNG", "cat/old/2.jpg", "cat/Thumbs.db", ".hidden/3.png"]),
    "photos",
  );
  expect([name, types]).toEqual(["photos", {
    image: "image [2, 3, 3]",
    label: 'label, one of "cat", "dog"',
    filename: "text",
  }]);
  expect(labelled(rows)).toEqual(["cat/1.PNG 0", "cat/old/2.jpg 0", "dog/1.png 1"]);
  expect(rows[0].image.data).toEqual(new Uint8Array(18).fill(9));
});

test("split folders share one list of classes, and a test image needs none", async () => {
  const { splits } = await ingest(
    folderOf(["Train/a/1.png", "Train/b/1.png", "val/b/1.png", "test/1.png"]),
    "photos",
  );
  expect(Object.entries(splits).map(([name, rows]) => [name, labelled(rows)]).sort()).toEqual([
    ["test", ["test/1.png -1"]],
    ["train", ["Train/a/1.png 0", "Train/b/1.png 1"]],
    ["val", ["val/b/1.png 1"]],
  ]);
});

test.each([
  [["train/1.png", "car/1.png"], ["train"], '"car", "train"'],
  [
    ["bus/images/1.png", "car/images/1.png", "train/images/1.png"],
    ["train"],
    '"bus", "car", "train"',
  ],
  [
    ["cat/day/1.png", "cat/night/1.png", "dog/day/1.png", "dog/night/1.png"],
    ["train"],
    '"cat", "dog"',
  ],
  [["data/cat/1.png", "data/dog/1.png"], ["train"], '"cat", "dog"'],
  [["seg_train/seg_train/a/1.png", "seg_test/seg_test/b/1.png"], ["test", "train"], '"a", "b"'],
  [["train/a/1.png", "test/a/1.png", "extra/b/1.png"], ["extra", "test", "train"], '"a", "b"'],
])("%j gives the splits %j and the classes %s", async (paths, names, classes) => {
  const { types, splits } = await ingest(folderOf(paths), "photos");
  expect([Object.keys(splits), types.label]).toEqual([names, `label, one of ${classes}`]);
  expect(Object.values(splits).flat().length).toBe(paths.length);
});

test("images of several sizes and formats become RGB, and are assigned to splits by hash", async () => {
  const files = upTo(40).map((
    i,
  ) => [`p/${i % 11}/${i}.png`, imageBytes([2, 1 + i % 3, i % 2 ? 1 : 3])]);
  const { types, splits } = await ingest(scratch(Object.fromEntries(files)), "p", {
    splits: { a: 1, b: 1 },
  });
  expect(types.image).toBe("image [2, null, 3]");
  const rows = [...splits.a, ...splits.b];
  expect(labelled(rows)).toEqual(upTo(40).map((i) => `${i % 11}/${i}.png ${i % 11}`).sort());
});

test("a bad image is reported, or else skipped and listed", async () => {
  const jpeg = imageBytes([16, 16, 3], "jpeg");
  const padded = Buffer.concat([jpeg.subarray(0, -2), Buffer.from("junk"), jpeg.subarray(-2)]);
  const contents = [...Array(7).fill(jpeg), padded, jpeg.subarray(0, jpeg.length / 2), ""];
  const folder = scratch(Object.fromEntries(contents.map((bytes, i) => [`p/a/${i}.jpg`, bytes])));
  await expect(ingest(folder, "p")).rejects.toThrow(/feature "image" of example "a\/[89]\.jpg"/);
  const { rows, directory } = await ingest(folder, "p", { maxRejects: 2 });
  expect(labelled(rows)).toEqual(upTo(8).map((i) => `a/${i}.jpg 0`));
  const rejects = parseLines(readFileSync(join(directory, ".shardline/rejects.jsonl"), "utf8"));
  expect(rejects.map(({ source }) => source.slice(-7))).toEqual(["a/8.jpg", "a/9.jpg"]);
});
