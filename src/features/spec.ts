import type { Dtype } from "./dtype.ts";

/** The size of each dimension, or `null` where it varies. */
export type Shape = readonly (number | null)[];

export interface TensorSpec {
  readonly kind: "tensor";
  readonly dtype: Dtype;
  /** Empty for a scalar. */
  readonly shape: Shape;
  readonly encoding: "none" | "bytes";
}

export interface TextSpec {
  readonly kind: "text";
}

export interface ClassLabelSpec {
  readonly kind: "classLabel";
  readonly numClasses: number;
  readonly names?: readonly string[];
}

export interface ImageSpec {
  readonly kind: "image";
  /** Height, width and channels. */
  readonly shape: Shape;
  readonly encodingFormat?: "png" | "jpeg";
}

export interface DictSpec {
  readonly kind: "dict";
  readonly fields: Readonly<Record<string, FeatureSpec>>;
}

/** A feature in a dataset that TFDS wrote, which Shardline can name but not decode. */
export interface UnsupportedSpec {
  readonly kind: "unsupported";
  readonly description: string;
}

/** What a feature is, as plain data. */
export type FeatureSpec =
  | TensorSpec
  | TextSpec
  | ClassLabelSpec
  | ImageSpec
  | DictSpec
  | UnsupportedSpec;

export type LeafSpec = Exclude<FeatureSpec, DictSpec>;

/** Every feature that is not a dictionary, with the names that lead to it. */
export function leavesOf(dict: DictSpec, above: string[] = []): [string[], LeafSpec][] {
  return Object.entries(dict.fields).flatMap(([name, spec]): [string[], LeafSpec][] =>
    spec.kind === "dict" ? leavesOf(spec, [...above, name]) : [[[...above, name], spec]]
  );
}

export function formatShape(shape: Shape): string {
  return `[${shape.map(String).join(", ")}]`;
}

export function fitsShape(actual: readonly number[], declared: Shape): boolean {
  return actual.length === declared.length &&
    declared.every((size, i) => size === null || size === actual[i]);
}
