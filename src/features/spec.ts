import type { Dtype } from "./dtype.ts";

/** The size of each dimension, or `null` where it varies. */
export type Shape = readonly (number | null)[];

/** A feature that holds one value. */
interface SingleSpec {
  /** It may be `null`, and is stored as a list of zero or one value. */
  readonly nullable?: boolean;
}

export interface TensorSpec extends SingleSpec {
  readonly kind: "tensor";
  readonly dtype: Dtype;
  /** Empty for a scalar. */
  readonly shape: Shape;
  readonly encoding: "none" | "bytes";
}

export interface TextSpec extends SingleSpec {
  readonly kind: "text";
}

export interface ClassLabelSpec extends SingleSpec {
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

export function isNullable(spec: FeatureSpec): boolean {
  return "nullable" in spec && spec.nullable === true;
}

export function canBeNullable(spec: FeatureSpec): spec is TensorSpec | TextSpec | ClassLabelSpec {
  return spec.kind === "tensor"
    ? spec.shape.length === 0
    : spec.kind === "text" || spec.kind === "classLabel";
}

export function formatShape(shape: Shape): string {
  return `[${shape.map(String).join(", ")}]`;
}

export function fitsShape(actual: readonly number[], declared: Shape): boolean {
  return actual.length === declared.length &&
    declared.every((size, i) => size === null || size === actual[i]);
}
