import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { openDataset } from "../../src/mod.ts";
import { filesBelow } from "./scratch.ts";

/** The source of a dataset named "sample". `splits` is the body of that function, from line 7. */
export function datasetSource(
  splits,
  { features = "{ n: features.scalar('int32') }", top = "", extra = "" } = {},
) {
  return `import { create, defineDataset, features, files, range, readCsv, readJsonl, readLines } from "shardline";
import * as fs from "node:fs"; import process from "node:process"; ${top}
export default defineDataset({
  name: "sample", version: "1.0.0", ${extra}
  features: ${features},
  async splits({ assets, config, downloads, metadata, once }) {
    ${splits}
  },
});
`;
}

export const builtIn = (folder) => join(folder, "data/sample/1.0.0");
export const workIn = (folder) => join(folder, "data/sample/.1.0.0.work");

export function commitsIn(folder) {
  try {
    return filesBelow(workIn(folder)).filter((path) => /commits\/\d+$/.test(path));
  } catch {
    // A running build may remove a folder in the middle of the walk.
    return [];
  }
}

export async function examplesIn(folder, split, reference = "sample") {
  const dataset = await openDataset(reference, { dataDir: join(folder, "data") });
  return Array.fromAsync(dataset.read({ split }));
}

/** A digest of each file of a dataset, but for the record of its inputs' times. */
export function digestsOf(directory) {
  return Object.fromEntries(
    filesBelow(directory).filter((path) => !path.endsWith("build.json")).map((path) => [
      relative(directory, path),
      createHash("sha256").update(readFileSync(path)).digest("hex"),
    ]),
  );
}

/** TFDS's order, worked out without any of Shardline's code. */
export function inTfdsOrder(split, keys) {
  return keys.map((key) => [createHash("md5").update(`${split}${key}`).digest("hex"), key])
    .sort(([a], [b]) => a < b ? -1 : a > b ? 1 : 0).map(([, key]) => key);
}

export const upTo = (count) => Array.from({ length: count }, (_, i) => i);
