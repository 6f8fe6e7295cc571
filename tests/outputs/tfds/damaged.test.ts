import { expect, test } from "bun:test";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describeDataset } from "../../../src/dataset/read/describe.ts";
import { openDataset, ShardlineError } from "../../../src/mod.ts";
import { datasetSource } from "../../support/datasets.ts";
import { buildInThread } from "../../support/in_process.ts";
import { SEEDED } from "../../support/records.ts";
import { scratchFolders } from "../../support/scratch.ts";

const folder = scratchFolders()({
  "sample.ts": datasetSource(
    `const image = { data: new Uint8Array(1), shape: [1, 1, 1] };
    return { train: [[1, { rows: [{ t: [[1]], label: 0, box: [0, 0, 1, 1] }], image, clip: [image], sound: [1], pair: { de: "" } }]] };`,
    {
      features: `{
        rows: features.dataset({
          t: features.tensor({ shape: [null, null], dtype: "int8", encoding: "zlib", doc: "T." }),
          label: features.classLabel({ names: ["a"] }),
          box: features.bbox(),
        }),
        image: features.labeledImage({ numClasses: 2 }),
        clip: features.video({ shape: [1, 1, 1, 1] }),
        sound: features.audio({ sampleRate: 8 }),
        pair: features.translation({ languages: ["de"] }),
      }`,
      extra: `description: "D", homepage: "h", license: "L", releaseNotes: { "1.0.0": "N" },
        configs: [{ name: "c", tags: ["t"] }], supervisedKeys: [{ x: ["image"] }, "sound"],`,
    },
  ),
});
const [{ directory }] = await buildInThread(join(folder, "sample.ts"), {
  dataDir: folder,
  quiet: true,
});

/** Each member of a JSON value, with the object or array that holds it. */
function placesIn(value) {
  if (typeof value !== "object") return [];
  return Object.keys(value).flatMap((name) => [[value, name], ...placesIn(value[name])]);
}

test.each(["features.json", "dataset_info.json"])(
  "replacing any value in %s gives a clear error or examples",
  async (name) => {
    const path = join(directory, name);
    const text = readFileSync(path, "utf8");
    const values = fc.constantFrom(
      undefined,
      null,
      true,
      -1,
      0.5,
      "",
      "0",
      "-7",
      "1e15",
      "x",
      [],
      {},
      [[]],
      [null],
    );
    await fc.assert(
      fc.asyncProperty(fc.nat(), values, async (at, value) => {
        const json = JSON.parse(text);
        const places = placesIn(json);
        const [holder, member] = places[at % places.length];
        holder[member] = value;
        writeFileSync(path, JSON.stringify(json));
        try {
          const dataset = await openDataset(directory);
          describeDataset(dataset);
          await Array.fromAsync(dataset.read());
        } catch (error) {
          expect(error).toBeInstanceOf(ShardlineError);
        }
      }),
      { ...SEEDED, numRuns: 1500 },
    ).finally(() => writeFileSync(path, text));
  },
);

test("a class without a name, which TFDS writes as an empty line, keeps its place", async () => {
  const file = join(directory, "image.labels.txt");
  writeFileSync(file, "\nsky\n");
  expect((await openDataset(directory)).features.image.labels.names).toEqual(["", "sky"]);
  rmSync(file);
});

test("label names that an editor re-saved are read in UTF-16, and refused in a code page", async () => {
  const file = join(directory, "image.labels.txt");
  writeFileSync(file, "\ufeffsea\r\nnaïve\r\n", "utf16le");
  expect((await openDataset(directory)).features.image.labels.names).toEqual(["sea", "naïve"]);
  writeFileSync(file, "sea\nnaïve\n", "latin1");
  await expect(openDataset(directory)).rejects.toThrow("it is not UTF-8");
  rmSync(file);
});
