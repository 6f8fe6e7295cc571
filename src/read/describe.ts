import { formatBytes, formatTable, plural, quoteAll } from "../base/text.ts";
import {
  type DictSpec,
  formatShape,
  isNullable,
  type LeafSpec,
  leavesOf,
} from "../features/spec.ts";
import { fileFormatsOf, type SplitInfo } from "../tfds/metadata.ts";
import { formatReference } from "../tfds/names.ts";
import type { Dataset } from "./dataset.ts";

export function formatSplits(splits: readonly SplitInfo[]): string[] {
  return formatTable(splits.map((split) => [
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

export function formatFeatures(features: DictSpec): string[] {
  return formatTable(
    leavesOf(features).map((
      [path, spec],
    ) => [path.join("/"), formatFeature(spec) + (isNullable(spec) ? ", or null" : "")]),
  );
}

/** What `info` prints. */
export function describeDataset(dataset: Dataset): string {
  const facts = Object.entries({
    Directory: dataset.directory,
    Format: fileFormatsOf(dataset).join(", "),
    Homepage: dataset.homepage,
    "Supervised keys": dataset.supervisedKeys?.join(", "),
    Metadata: dataset.metadata && Object.keys(dataset.metadata).join(", "),
  }).flatMap(([name, value]) => value ? [`${name}: ${value}`] : []);
  return [
    [formatReference(dataset), dataset.description, dataset.configDescription],
    facts,
    ["Features", ...formatFeatures({ kind: "dict", fields: dataset.features })],
    ["Splits", ...formatSplits(dataset.splits)],
  ].map((lines) => lines.filter(Boolean).join("\n")).join("\n\n");
}
