// Datasets for the reader's tests, written without a build.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { shardFilesOf } from "../../src/dataset/read/shard.ts";
import { specOf } from "../../src/features/feature.ts";
import { SHARD_FORMATS } from "../../src/formats/file_formats.ts";
import { features } from "../../src/mod.ts";
import { BUILD_RECORD_FILE, formatBuildRecord } from "../../src/outputs/tfds/extras.ts";
import { featureFiles, formatInfo } from "../../src/outputs/tfds/metadata.ts";
import { shardName } from "../../src/outputs/tfds/names.ts";
import { upTo } from "./datasets.ts";
import { encodeAll } from "./records.ts";

/**
 * `splits` maps a name to the examples, or the records, of each shard. The formats are those of `SHARD_FORMATS`, and
 * "bare" for TFRecord without offsets, as TFDS writes it.
 */
export async function writeDataset(
  directory,
  tree,
  splits,
  { format = "tfrecord", name = "sample" } = {},
) {
  const fileFormat = format === "bare" ? "tfrecord" : format;
  const { write } = await SHARD_FORMATS[fileFormat]();
  const infos = [];
  for (const [split, shards] of Object.entries(splits)) {
    let numBytes = 0;
    for (const [index, examples] of shards.entries()) {
      const records = examples[0] instanceof Uint8Array
        ? examples
        : await encodeAll(tree, examples);
      for (const { length } of records) numBytes += length;
      const file = shardName({ dataset: name, split, index, count: shards.length, fileFormat });
      const { location, offsets } = shardFilesOf(directory, file);
      await write(
        { location, offsets: format === "tfrecord" ? offsets : undefined },
        (add) => add(records),
      );
    }
    infos.push({
      name: split,
      numBytes,
      shards: shards.map(({ length }) => ({ numExamples: length })),
    });
  }
  const files = featureFiles(specOf(tree));
  files.set("dataset_info.json", formatInfo({ name, version: "1.0.0", fileFormat, splits: infos }));
  if (format !== "bare") {
    mkdirSync(join(directory, ".shardline"), { recursive: true });
    files.set(BUILD_RECORD_FILE, formatBuildRecord({ code: "", fingerprint: "" }, specOf(tree)));
  }
  for (const [file, text] of files) writeFileSync(join(directory, file), text);
  return directory;
}

export const LAYOUTS = ["tfrecord", "bare", "array_record", "parquet"];

export const COUNTED = { n: features.scalar("int32"), pad: features.text() };

/** A dataset whose examples are numbered through all splits. `lengths` are those of the shards. */
export function writeCounted(directory, lengths, { pad = () => "", ...options } = {}) {
  let n = 0;
  const splits = Object.entries(lengths).map(([name, shards]) => [
    name,
    shards.map((length) => upTo(length).map(() => ({ n, pad: pad(n++) }))),
  ]);
  return writeDataset(directory, COUNTED, Object.fromEntries(splits), options);
}

export const numbersIn = (examples) => Array.fromAsync(examples, ({ n }) => n);

export async function take(items, count) {
  const taken = [];
  if (count > 0) { for await (const item of items) if (taken.push(item) === count) break; }
  return taken;
}

/** What a loop gives before it fails, and the message. */
export async function untilFailure(examples) {
  const numbers = [];
  try {
    for await (const { n } of examples) numbers.push(n);
  } catch ({ message }) {
    return { numbers, message };
  }
  return { numbers };
}
