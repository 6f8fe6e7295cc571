import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { encodeJpeg } from "../../src/mod.ts";
import { beforeEnd, noise } from "../codec/image_files.ts";
import { shardline, succeed } from "../support/command.ts";
import { builtIn, datasetSource, examplesIn, upTo } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();

test("of ten images, a cut and an empty one are named or skipped, and one with junk is kept", async () => {
  const jpeg = encodeJpeg(noise([32, 32, 3]));
  const folder = scratch({
    ...Object.fromEntries(upTo(7).map((i) => [`in/${i}.jpg`, jpeg])),
    "in/cut.jpg": jpeg.subarray(0, jpeg.length / 2),
    "in/empty.jpg": "",
    "in/junk.jpg": beforeEnd(jpeg, "junk"),
    "sample.ts": datasetSource(
      `return { train: files("in/*").map((image) => ["key of " + image.name, { image }]) };`,
      { features: "{ image: features.image() }" },
    ),
  });
  const refusal = (name, fault) =>
    `Cannot encode feature "image" of example "key of ${name}": in/${name}: ${fault}`;
  // Either worker may fail first.
  expect([
    refusal("cut.jpg", "the JPEG is cut short"),
    refusal("empty.jpg", "the image file is empty"),
  ]).toContain(
    (await shardline("deno", folder, ["build", "sample"])).stderr.match(/^Cannot.*/m)?.[0],
  );
  const { stderr } = await succeed("deno", folder, ["build", "sample", "--max_rejects=2"]);
  expect(stderr).toContain("Skipped 2 bad elements");
  const rejects = readFileSync(join(builtIn(folder), ".shardline/rejects.jsonl"), "utf8");
  expect(rejects.trim().split("\n").map((line) => JSON.parse(line).source))
    .toEqual(["in/cut.jpg", "in/empty.jpg"]);
  const examples = await examplesIn(folder);
  expect(examples).toEqual(upTo(8).map(() => examples[0]));
});
