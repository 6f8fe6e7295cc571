// A dataset's features as the columns of a table.

import type { Dataset } from "../../dataset/read/dataset.ts";
import {
  decodableFeatures,
  type DictSpec,
  type FeatureSpec,
  formatShape,
  leavesOf,
  type PlacedLeaf,
} from "../../features/spec.ts";
import { formatCount } from "../../platform/text.ts";

/** A leaf or a sequence that is not itself inside a sequence. */
export interface ViewerColumn {
  name: string;
  path: string[];
  spec: FeatureSpec;
}

export function rootOf({ features }: Dataset): DictSpec {
  return { kind: "dict", fields: features };
}

export function decodableRoot(dataset: Dataset): DictSpec {
  return decodableFeatures(rootOf(dataset));
}

export function undecodable(dataset: Dataset): PlacedLeaf[] {
  return leavesOf(rootOf(dataset)).filter(([, leaf]) => leaf.kind === "unsupported");
}

export function columnsOf(spec: FeatureSpec, path: string[] = []): ViewerColumn[] {
  if (!("fields" in spec)) return [{ name: path.join("/"), path, spec }];
  return Object.entries(spec.fields).flatMap(([name, field]) => columnsOf(field, [...path, name]));
}

/** What to give a reader as `columns`. */
export function leafNames(columns: readonly ViewerColumn[]): string[] {
  return columns.flatMap(({ spec, path }) =>
    leavesOf(spec, path).map(([names]) => names.join("/"))
  );
}

export function valueAt(example: unknown, path: readonly string[]): unknown {
  return path.reduce((value, name) => (value as Record<string, unknown>)?.[name], example);
}

/** A feature's type, short enough for the head of a column. */
export function typeOf(spec: FeatureSpec): string {
  switch (spec.kind) {
    case "tensor":
      return spec.dtype + (spec.shape.length > 0 ? ` ${formatShape(spec.shape)}` : "");
    case "image": {
      const depth = spec.dtype === "uint8" ? "" : `${spec.dtype} `;
      const sizes = spec.shape.map((size) => size ?? "?").join("×");
      return `${depth}${spec.labels ? "mask" : "image"} ${sizes}`;
    }
    case "audio":
      return `audio${spec.sampleRate ? ` ${formatCount(spec.sampleRate)} Hz` : ""}`;
    case "bbox":
      return `box ${spec.format ?? ""}`.trim();
    case "classLabel":
      return "label";
    case "unsupported":
      return spec.className;
    case "translationVariableLanguages":
      return "translations";
    case "sequence":
    case "dataset":
      return "fields" in spec.item ? spec.kind : `${spec.kind} of ${typeOf(spec.item)}`;
    default:
      return spec.kind;
  }
}
