import { formatBytes, plural, quoteAll } from "../base/text.ts";
import { formatShape, type LeafSpec, leavesOf } from "../features/spec.ts";
import type { SplitInfo } from "../tfds/metadata.ts";
import { formatReference } from "../tfds/names.ts";
import type { Dataset } from "./dataset.ts";

function table(rows: string[][]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]!.length));
  return rows.map((row) => `  ${row.map((cell, i) => cell.padEnd(width(i))).join("  ")}`.trimEnd());
}

export function formatSplits(splits: readonly SplitInfo[]): string[] {
  return table(splits.map((split) => [
    split.name,
    plural(split.numExamples, "example"),
    plural(split.shards.length, "shard"),
    formatBytes(split.numBytes),
  ]));
}

function formatFeature(spec: LeafSpec): string {
  switch (spec.kind) {
    case "text":
      return "text";
    case "tensor":
      return spec.shape.length === 0 ? spec.dtype : `${spec.dtype} ${formatShape(spec.shape)}`;
    case "classLabel":
      return `label, one of ${spec.names ? quoteAll(spec.names) : spec.numClasses}`;
    case "image":
      return `${spec.encodingFormat ?? "image"} ${formatShape(spec.shape)}`;
    case "unsupported":
      return `${spec.description} (cannot be decoded)`;
  }
}

/** What `info` prints. */
export function describeDataset(dataset: Dataset): string {
  const leaves = leavesOf({ kind: "dict", fields: dataset.features });
  const facts = Object.entries({
    Directory: dataset.directory,
    Format: dataset.fileFormat,
    Homepage: dataset.homepage,
    "Supervised keys": dataset.supervisedKeys?.join(", "),
  }).flatMap(([name, value]) => value ? [`${name}: ${value}`] : []);
  return [
    [formatReference(dataset), dataset.description, dataset.configDescription],
    facts,
    ["Features", ...table(leaves.map(([path, spec]) => [path.join("/"), formatFeature(spec)]))],
    ["Splits", ...formatSplits(dataset.splits)],
  ].map((lines) => lines.filter(Boolean).join("\n")).join("\n\n");
}
