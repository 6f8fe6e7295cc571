import {
  type DictSpec,
  formatShape,
  isNullable,
  isOptional,
  type Labels,
  type LeafSpec,
  leavesOf,
  type SequenceSpec,
} from "../../features/spec.ts";
import { fileFormatsOf, type SplitInfo } from "../../outputs/tfds/metadata.ts";
import { formatReference } from "../../outputs/tfds/names.ts";
import {
  displayPath,
  formatBytes,
  formatCount,
  formatTable,
  plural,
  quoteAll,
} from "../../platform/text.ts";
import { isRemote } from "../../storage/location.ts";
import type { Dataset } from "./dataset.ts";

export function formatSplits(splits: readonly SplitInfo[]): string[] {
  return formatTable(splits.map((split) => [
    split.name,
    plural(split.numExamples, "example"),
    plural(split.shards.length, "shard"),
    formatBytes(split.numBytes),
  ]));
}

function formatLabels({ names, numClasses }: Labels): string {
  return names || numClasses ? `, one of ${names ? quoteAll(names) : numClasses}` : "";
}

function formatLeaf(spec: LeafSpec): string {
  switch (spec.kind) {
    case "text":
      return "text";
    case "tensor":
      return spec.shape.length === 0 ? spec.dtype : `${spec.dtype} ${formatShape(spec.shape)}`;
    case "classLabel":
      return `label${formatLabels(spec)}`;
    case "image": {
      const depth = spec.dtype === "uint8" ? "" : `${spec.dtype} `;
      const labels = spec.labels ? ` of labels${formatLabels(spec.labels)}` : "";
      return `${depth}${spec.encodingFormat ?? "image"} ${formatShape(spec.shape)}${labels}`;
    }
    case "bbox":
      return `box ${spec.format ?? ""}`.trim();
    case "audio": {
      const rate = spec.sampleRate ? ` at ${formatCount(spec.sampleRate)} Hz` : "";
      const held = spec.lazyDecode ? "file" : `${spec.dtype} ${formatShape(spec.shape)}`;
      return `audio ${held}${rate}`;
    }
    case "unsupported":
      return `${spec.className} (cannot be decoded)`;
  }
}

function formatLevel({ kind, length }: SequenceSpec): string {
  const name = kind === "video" || kind === "dataset" ? kind : "sequence";
  return `${name} of ${length === null ? "" : `${length} × `}`;
}

export function formatFeatures(features: DictSpec): string[] {
  return formatTable(
    leavesOf(features).map(([path, spec, within]) => {
      const missing = isNullable(spec) || isOptional(spec) ? ", or null" : "";
      const { description, valueRange } = [spec, ...within].findLast((one) =>
        one.description ?? one.valueRange
      ) ?? {};
      const doc = [description, valueRange].filter(Boolean).join(" ").replace(/\s+/g, " ");
      return [
        path.join("/"),
        within.map(formatLevel).join("") + formatLeaf(spec) + missing + (doc && `: ${doc}`),
      ];
    }),
  );
}

/** What `info` prints. */
export function describeDataset(dataset: Dataset): string {
  const { directory } = dataset;
  const facts = Object.entries({
    Directory: isRemote(directory) ? displayPath(directory) : directory,
    Format: fileFormatsOf(dataset).join(", "),
    Homepage: dataset.homepage,
    License: dataset.license,
    "Release notes": dataset.releaseNotes?.[dataset.version],
    Order: dataset.disableShuffling && "by key",
    "Supervised keys": dataset.supervisedKeys?.map((key) =>
      typeof key === "string" ? key : JSON.stringify(key)
    ).join(", "),
    Metadata: dataset.metadata && Object.keys(dataset.metadata).join(", "),
  }).flatMap(([name, value]) => value ? [`${name}: ${value}`] : []);
  return [
    [formatReference(dataset), dataset.description, dataset.configDescription],
    facts,
    ["Features", ...formatFeatures({ kind: "dict", fields: dataset.features })],
    ["Splits", ...formatSplits(dataset.splits)],
  ].map((lines) => lines.filter(Boolean).join("\n")).join("\n\n");
}
