// What features are, as plain data. A spec with `fields` is stored as a dictionary, one with an
// `item` as a sequence, and any other is a leaf.

import type { Dtype, NumericDtype } from "./dtype.ts";

/** The size of each dimension, or `null` where it varies. */
export type Shape = readonly (number | null)[];

/** Elements as a list, as raw little-endian bytes, or as those bytes compressed. */
export type Encoding = "none" | "bytes" | "zlib";

/** The order of a box's four numbers. `REL_` means fractions of the image, not pixels. */
export type BBoxFormat = "REL_YXYX" | "REL_XYXY" | "YXYX" | "XYXY" | "XYWH";

export interface Documented {
  readonly description?: string;
  readonly valueRange?: string;
}

/** A feature that holds one value. */
interface SingleSpec extends Documented {
  /** It may be `null`, and is stored as a list of zero or one value. */
  readonly nullable?: boolean;
}

export interface TensorSpec extends SingleSpec {
  readonly kind: "tensor";
  readonly dtype: Dtype;
  /** Empty for a scalar. */
  readonly shape: Shape;
  readonly encoding: Encoding;
  /** It may be `null`, and then the record has no entry for it. */
  readonly optional?: boolean;
  readonly minimum?: number;
  readonly maximum?: number;
}

export interface TextSpec extends SingleSpec {
  readonly kind: "text";
}

export interface Labels {
  /** 0 if it is not known. */
  readonly numClasses: number;
  readonly names?: readonly string[];
}

export interface ClassLabelSpec extends SingleSpec, Labels {
  readonly kind: "classLabel";
}

export interface ImageSpec extends Documented {
  readonly kind: "image";
  /** Height, width and channels. */
  readonly shape: Shape;
  readonly dtype: "uint8" | "uint16" | "float32";
  readonly encodingFormat?: "png" | "jpeg";
  /** A hint to viewers that the samples are not brightness. */
  readonly useColormap?: boolean;
  /** The classes of a labelled image. */
  readonly labels?: Labels;
}

export interface BBoxSpec extends Documented {
  readonly kind: "bbox";
  readonly format?: BBoxFormat;
}

export interface AudioSpec extends Documented {
  readonly kind: "audio";
  /** Samples, and channels if there may be several. */
  readonly shape: Shape;
  readonly dtype: NumericDtype;
  readonly encoding: Encoding;
  readonly sampleRate?: number;
  readonly fileFormat?: string;
  /** The record holds the original file instead of samples. */
  readonly lazyDecode?: boolean;
}

/** A feature in a dataset that TFDS wrote, which Shardline can name but not decode. */
export interface UnsupportedSpec extends Documented {
  readonly kind: "unsupported";
  readonly className: string;
}

export interface DictSpec extends Documented {
  readonly kind: "dict" | "translation";
  readonly fields: Readonly<Record<string, FeatureSpec>>;
}

export interface SequenceSpec extends Documented {
  readonly kind: "sequence" | "dataset" | "video" | "translationVariableLanguages";
  readonly item: FeatureSpec;
  /** `null` if it varies. */
  readonly length: number | null;
  /** The languages that a translation may have. By default any. */
  readonly languages?: readonly string[];
}

export type LeafSpec =
  | TensorSpec
  | TextSpec
  | ClassLabelSpec
  | ImageSpec
  | BBoxSpec
  | AudioSpec
  | UnsupportedSpec;

/** What a feature is, as plain data. Later releases may add kinds. */
export type FeatureSpec = LeafSpec | DictSpec | SequenceSpec;

export type PlacedLeaf = [path: string[], leaf: LeafSpec, within: SequenceSpec[]];

/** Lists every leaf with its path and its enclosing sequences, outermost first. */
export function leavesOf(
  spec: FeatureSpec,
  path: string[] = [],
  within: SequenceSpec[] = [],
): PlacedLeaf[] {
  if ("item" in spec) return leavesOf(spec.item, path, [...within, spec]);
  if (!("fields" in spec)) return [[path, spec, within]];
  return Object.entries(spec.fields).flatMap(([name, field]) =>
    leavesOf(field, [...path, name], within)
  );
}

/** The dictionary or leaf inside any sequences. */
export function innermost(spec: FeatureSpec): DictSpec | LeafSpec {
  return "item" in spec ? innermost(spec.item) : spec;
}

export function labelsOf(spec: LeafSpec): Labels | undefined {
  return spec.kind === "classLabel" ? spec : spec.kind === "image" ? spec.labels : undefined;
}

export function isNullable(spec: FeatureSpec): boolean {
  return "nullable" in spec && spec.nullable === true;
}

export function isOptional(spec: FeatureSpec): boolean {
  return "optional" in spec && spec.optional === true;
}

export function canBeNullable(spec: FeatureSpec): spec is TensorSpec | TextSpec | ClassLabelSpec {
  if (isOptional(spec) || isNullable(spec)) return false;
  return spec.kind === "tensor"
    ? spec.shape.length === 0
    : spec.kind === "text" || spec.kind === "classLabel";
}

/** The sequence that a nullable feature is stored as. */
export function nullableAsList(spec: FeatureSpec): SequenceSpec {
  const { nullable: _, description, valueRange, ...item } = spec as TensorSpec;
  return { kind: "sequence", item, length: null, description, valueRange };
}

export function translationSpec(languages: readonly string[]): DictSpec {
  const fields = Object.fromEntries(languages.map((name) => [name, { kind: "text" } as const]));
  return { kind: "translation", fields };
}

export function variableTranslationSpec(languages: readonly string[] | undefined): SequenceSpec {
  const item = { ...translationSpec(["language", "translation"]), kind: "dict" } as const;
  return { kind: "translationVariableLanguages", item, length: null, languages };
}

export function unknownsIn(shape: Shape): number {
  return shape.filter((size) => size === null).length;
}

export function formatShape(shape: Shape): string {
  return `[${shape.map(String).join(", ")}]`;
}

export function fitsShape(actual: readonly number[], declared: Shape): boolean {
  return actual.length === declared.length &&
    declared.every((size, i) => size === null || size === actual[i]);
}

/** The features without the leaves that cannot be decoded. */
export function decodableFeatures(features: DictSpec): DictSpec {
  return decodablePart(features) as DictSpec | undefined ?? { ...features, fields: {} };
}

function decodablePart(spec: FeatureSpec): FeatureSpec | undefined {
  if ("item" in spec) {
    const item = decodablePart(spec.item);
    return item && { ...spec, item };
  }
  if (!("fields" in spec)) return spec.kind === "unsupported" ? undefined : spec;
  const kept = Object.entries(spec.fields).map(([name, field]) => [name, decodablePart(field)])
    .filter(([, field]) => field);
  return kept.length > 0 ? { ...spec, fields: Object.fromEntries(kept) } : undefined;
}

/** The full name of a feature in a dictionary, as in "objects/label". */
export function joinName(path: string, name: string): string {
  return path === "" ? name : `${path}/${name}`;
}
