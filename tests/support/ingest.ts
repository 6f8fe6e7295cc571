import { join } from "node:path";
import { formatFeatures } from "../../src/dataset/read/describe.ts";
import { openDataset } from "../../src/mod.ts";
import { buildInThread } from "./in_process.ts";

/** Builds `input` within a folder. Gives each feature in words, and each split's examples. */
export async function ingest(folder, input, options = {}) {
  const settings = {
    dataDir: join(folder, ".data"),
    quiet: true,
    overwrite: true,
    workers: 1,
    ...options,
  };
  const [{ directory }] = await buildInThread(join(folder, input), settings);
  const dataset = await openDataset(directory);
  const lines = formatFeatures({ kind: "dict", fields: dataset.features });
  const splits = {};
  for (const { name } of dataset.splits) {
    splits[name] = await Array.fromAsync(dataset.read({ split: name }));
  }
  const types = Object.fromEntries(lines.map((line) => line.trim().split(/ {2,}/)));
  return { name: dataset.name, directory, types, splits, rows: splits.train };
}

export const byId = (rows) => rows.toSorted((a, b) => Number(a.id) - Number(b.id));
