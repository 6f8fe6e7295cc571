import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { encodeJpeg, encodePng } from "../../../src/mod.ts";
import { beforeEnd, CMYK_JPEG, gaps, noise } from "../../formats/image/image_files.ts";
import { IN_PROCESS, shardline, succeed } from "../../support/command.ts";
import { builtIn, datasetSource, examplesIn, upTo } from "../../support/datasets.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();

test("of ten images, a truncated and an empty one are reported or skipped, and one with junk is kept", async () => {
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
    (await shardline(IN_PROCESS, folder, ["build", "sample"])).stderr.match(/^Cannot.*/m)?.[0],
  );
  const { stderr } = await succeed(IN_PROCESS, folder, ["build", "sample", "--max_rejects=2"]);
  expect(stderr).toContain("Skipped 2 bad elements");
  expect(stderr.match(/^Warning: (?!Skipped).*|.*junk.*/gm)).toBeNull();
  const rejects = readFileSync(join(builtIn(folder), ".shardline/rejects.jsonl"), "utf8");
  expect(rejects.trim().split("\n").map((line) => JSON.parse(line).source))
    .toEqual(["in/cut.jpg", "in/empty.jpg"]);
  const examples = await examplesIn(folder);
  expect(examples).toEqual(upTo(8).map(() => examples[0]));
});

test("RGB, CMYK and a PNG named .jpg keep their colour, and features.json claims no format", async () => {
  const flat = { data: Uint8Array.from(upTo(64).flatMap(() => [200, 100, 50])), shape: [8, 8, 3] };
  const folder = scratch({
    "in/rgb.jpg": encodeJpeg(flat),
    "in/cmyk.jpg": CMYK_JPEG,
    "in/png.jpg": encodePng(flat),
    "sample.ts": datasetSource(
      `return { train: files("in/*").map((image) => [image.name, { image }]) };`,
      { features: "{ image: features.image({ shape: [null, null, 3] }) }" },
    ),
  });
  await succeed(IN_PROCESS, folder, ["build", "sample"]);
  const examples = await examplesIn(folder);
  expect(examples.map(({ image }) => image.shape)).toEqual(Array(3).fill(flat.shape));
  for (const { image } of examples) expect(gaps(image.data, flat.data).most).toBeLessThan(3);
  expect(readFileSync(join(builtIn(folder), "features.json"), "utf8")).not.toMatch(/png|jpe?g/i);
});
