import { expect, test } from "bun:test";
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fashionMnistFiles, ROOT } from "../../scripts/fixtures.ts";
import { shardline, succeed } from "../support/command.ts";
import { digestsOf, examplesIn, inTfdsOrder } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";
import { askTfds } from "./python.ts";

const scratch = scratchFolders();
const FASHION = ["build", "fashion_mnist", "--manual_dir", fashionMnistFiles()];

test("fashion_mnist has the pixels, labels, order and features of TFDS's own build", async () => {
  const [ours, underBun, theirs] = [scratch(), scratch(), scratch()];
  await succeed("deno", ours, FASHION);
  await succeed("bun", underBun, [...FASHION, "--workers", "1", "--memory_mb", "1"]);
  expect(digestsOf(join(underBun, "data"))).toEqual(digestsOf(join(ours, "data")));

  askTfds("fashion_reference", fashionMnistFiles(), join(theirs, "data"));
  const expected = askTfds("fashion_views", join(theirs, "data"));
  expect([expected.loaded.train.count, expected.loaded.test.count]).toEqual([60_000, 10_000]);
  expect(askTfds("fashion_views", join(ours, "data"))).toEqual(expected);

  // And the other way round: our reader on TFDS's files.
  const digestOf = async (folder) =>
    (await examplesIn(folder, "test", "fashion_mnist"))
      .reduce(
        (hash, { image, label }) => hash.update(image.data).update(`${label}`),
        createHash("sha256"),
      ).digest("hex");
  expect(await digestOf(theirs)).toBe(await digestOf(ours));
});

test("a manual file that differs is refused under --force_checksums_validation", async () => {
  const folder = scratch({ "train-images-idx3-ubyte.gz": "something else" });
  const flags = ["--manual_dir", ".", "--force_checksums_validation"];
  const { status, stderr } = await shardline("deno", folder, ["build", "fashion_mnist", ...flags]);
  expect([status, stderr]).toEqual([
    1,
    expect.stringContaining("expected 26,421,880 bytes with SHA-256 3aede38d"),
  ]);
});

test("tfds.load reads my_dataset, for which it has no class", async () => {
  const folder = scratch();
  await succeed("deno", folder, ["build", "my_dataset"]);
  const names = inTfdsOrder("train", readdirSync(join(ROOT, "datasets/my_dataset/train")));
  const loaded = askTfds("load", "my_dataset", join(folder, "data"), "train");
  expect(loaded.map(({ label, image }) => [label, image.flat(2).length]))
    .toEqual(names.map((name) => [name.includes("dog") ? 0 : 1, 256]));
});
