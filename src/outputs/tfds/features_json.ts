// features.json: TFDS's Feature message as proto3 JSON. Each kind is written and read in turn.

import { ARRAYS, type Dtype, DTYPES, needsBytes, type NumericDtype } from "../../features/dtype.ts";
import * as specs from "../../features/spec.ts";
import type { DictSpec, FeatureSpec, ImageSpec, Shape } from "../../features/spec.ts";
import { ShardlineError } from "../../platform/errors.ts";

interface ArrayJson {
  dtype: string;
  shape?: { dimensions?: string[] };
  encoding?: string;
}

interface ImageJson extends ArrayJson {
  encodingFormat?: "png" | "jpeg";
  useColormap?: boolean;
  label?: { numClasses?: string };
}

export interface FeatureJson extends specs.Documented {
  pythonClassName: string;
  featuresDict?: { features?: Record<string, FeatureJson> };
  sequence?: { feature: FeatureJson; length?: string };
  tensor?: ArrayJson & { optional?: boolean; minimum?: string; maximum?: string };
  text?: Record<string, never>;
  classLabel?: { numClasses?: string };
  image?: ImageJson;
  video?: ImageJson;
  boundingBox?: ArrayJson & { bboxFormat?: specs.BBoxFormat };
  audio?: ArrayJson & { sampleRate?: string; fileFormat?: string; lazyDecode?: boolean };
  translation?: { languages?: readonly string[]; variableLanguagesPerExample?: boolean };
}

const CLASSES = {
  dict: "features_dict.FeaturesDict",
  sequence: "sequence_feature.Sequence",
  dataset: "dataset_feature.Dataset",
  tensor: "tensor_feature.Tensor",
  scalar: "scalar.Scalar",
  text: "text_feature.Text",
  classLabel: "class_label_feature.ClassLabel",
  image: "image_feature.Image",
  labeledImage: "labeled_image.LabeledImage",
  video: "video_feature.Video",
  bbox: "bounding_boxes.BBoxFeature",
  audio: "audio_feature.Audio",
  translation: "translation_feature.Translation",
  translationVariableLanguages: "translation_feature.TranslationVariableLanguages",
};

function mapValues<A, B>(
  object: Record<string, A>,
  map: (value: A, name: string) => B,
): Record<string, B> {
  return Object.fromEntries(
    Object.entries(object).map(([name, value]) => [name, map(value, name)]),
  );
}

export function featureToJson(given: FeatureSpec): FeatureJson {
  const spec = specs.isNullable(given) ? specs.nullableAsList(given) : given;
  if (spec.kind === "unsupported") throw new ShardlineError(`Cannot write ${spec.className}`);
  // TFDS's Scalar loses its encoding and bounds when it is loaded, but Tensor keeps them.
  const isScalar = spec.kind === "tensor" && spec.shape.length === 0 && spec.encoding === "none" &&
    (spec.minimum ?? spec.maximum) === undefined;
  const kind = isScalar ? "scalar" : "labels" in spec && spec.labels ? "labeledImage" : spec.kind;
  return {
    pythonClassName: `tensorflow_datasets.core.features.${CLASSES[kind]}`,
    description: spec.description,
    valueRange: spec.valueRange,
    ...contentToJson(spec),
  };
}

function contentToJson(spec: Exclude<FeatureSpec, specs.UnsupportedSpec>): Partial<FeatureJson> {
  switch (spec.kind) {
    case "dict":
      return { featuresDict: { features: mapValues(spec.fields, featureToJson) } };
    case "sequence":
    case "dataset":
      return { sequence: { feature: featureToJson(spec.item), length: String(spec.length ?? -1) } };
    case "tensor": {
      const { encoding, optional } = spec;
      const [minimum, maximum] = [spec.minimum?.toString(), spec.maximum?.toString()];
      return { tensor: { ...arrayToJson(spec), encoding, optional, minimum, maximum } };
    }
    case "text":
      return { text: {} };
    case "classLabel":
      return { classLabel: { numClasses: String(spec.numClasses) } };
    case "image":
      return { image: imageToJson(spec) };
    case "video": {
      const frame = spec.item as ImageSpec;
      return { video: imageToJson({ ...frame, shape: [spec.length, ...frame.shape] }) };
    }
    case "bbox":
      return {
        boundingBox: { ...arrayToJson({ dtype: "float32", shape: [4] }), bboxFormat: spec.format },
      };
    case "audio": {
      const { fileFormat, lazyDecode } = spec;
      const [encoding, sampleRate] = [spec.encoding.toUpperCase(), spec.sampleRate?.toString()];
      return { audio: { ...arrayToJson(spec), encoding, sampleRate, fileFormat, lazyDecode } };
    }
    case "translation":
      return { translation: { languages: Object.keys(spec.fields) } };
    case "translationVariableLanguages":
      return { translation: { languages: spec.languages, variableLanguagesPerExample: true } };
  }
}

function arrayToJson({ dtype, shape }: { dtype: string; shape: Shape }): ArrayJson {
  const dimensions = shape.length === 0 ? undefined : shape.map((size) => String(size ?? -1));
  return { dtype, shape: { dimensions } };
}

function imageToJson(spec: ImageSpec): ImageJson {
  const { encodingFormat, useColormap, labels } = spec;
  const label = labels && { numClasses: labels.numClasses ? String(labels.numClasses) : undefined };
  return { ...arrayToJson(spec), encodingFormat, useColormap, label };
}

/** `nullable` has the full names of the lists that stand for a value or null. */
function featureFromJson(
  json: FeatureJson,
  path: string[],
  nullable: ReadonlySet<string>,
): FeatureSpec {
  const className = json.pythonClassName.split(".").at(-1)!;
  const spec = nestedFromJson(json, path, nullable) ?? leafFromJson(json) ??
    { kind: "unsupported", className };
  const { description, valueRange } = json;
  const given = Object.entries({ ...spec, description, valueRange });
  return Object.fromEntries(given.filter(([, value]) => value !== undefined)) as typeof spec;
}

function nestedFromJson(
  { featuresDict, sequence, video, translation, pythonClassName }: FeatureJson,
  path: string[],
  nullable: ReadonlySet<string>,
): FeatureSpec | undefined {
  const names = translation?.languages ?? Object.keys(featuresDict?.features ?? {});
  if (names.includes("__proto__")) {
    throw new ShardlineError(`a feature named "__proto__" is not supported`);
  }
  if (featuresDict) {
    const fields = mapValues(
      featuresDict.features ?? {},
      (field, name) => featureFromJson(field, [...path, name], nullable),
    );
    return { kind: "dict", fields };
  }
  if (sequence) {
    const item = featureFromJson(sequence.feature, path, nullable);
    if (nullable.has(path.join("/")) && specs.canBeNullable(item)) {
      return { ...item, nullable: true };
    }
    const kind = pythonClassName.endsWith(".Dataset") ? "dataset" : "sequence";
    return { kind, item, length: sizeFromJson(sequence.length ?? "0") };
  }
  if (video) {
    const [length = null, ...shape] = shapeFromJson(video);
    const item = imageFromJson(video, shape);
    return item && { kind: "video", item, length };
  }
  if (!translation) return undefined;
  return translation.variableLanguagesPerExample
    ? specs.variableTranslationSpec(translation.languages)
    : specs.translationSpec(names);
}

function leafFromJson(json: FeatureJson): specs.LeafSpec | undefined {
  const { tensor, text, classLabel, image, boundingBox, audio } = json;
  if (text) return { kind: "text" };
  if (classLabel) return { kind: "classLabel", numClasses: Number(classLabel.numClasses ?? 0) };
  if (image) return imageFromJson(image, shapeFromJson(image));
  if (boundingBox) return { kind: "bbox", format: boundingBox.bboxFormat };
  const layout = (tensor || audio) && layoutFromJson((tensor ?? audio)!);
  const numberOf = (digits?: string): number | undefined => digits ? Number(digits) : undefined;
  if (tensor && layout) {
    const [minimum, maximum] = [tensor.minimum, tensor.maximum].map(numberOf);
    return { kind: "tensor", ...layout, optional: tensor.optional, minimum, maximum };
  }
  if (audio && layout && Object.hasOwn(ARRAYS, layout.dtype)) {
    const { fileFormat, lazyDecode } = audio;
    const [dtype, sampleRate] = [layout.dtype as NumericDtype, numberOf(audio.sampleRate)];
    return { kind: "audio", ...layout, dtype, sampleRate, fileFormat, lazyDecode };
  }
}

function sizeFromJson(text: string): number | null {
  const size = Number(text);
  if (!Number.isSafeInteger(size)) throw new Error("a size is not a whole number");
  return size < 0 ? null : size;
}

function shapeFromJson({ shape }: ArrayJson): Shape {
  return (shape?.dimensions ?? []).map(sizeFromJson);
}

function layoutFromJson(
  json: ArrayJson,
): { dtype: Dtype; shape: Shape; encoding: specs.Encoding } | undefined {
  const [dtype, encoding] = [json.dtype as Dtype, (json.encoding || "none").toLowerCase()];
  if (!DTYPES.includes(dtype)) return undefined;
  const isKnown = encoding === "none"
    ? dtype === "float64" || !needsBytes(dtype)
    : dtype !== "string" && (encoding === "bytes" || encoding === "zlib");
  if (isKnown) return { dtype, shape: shapeFromJson(json), encoding: encoding as specs.Encoding };
}

function imageFromJson(json: ImageJson, shape: Shape): ImageSpec | undefined {
  const { dtype, encodingFormat, useColormap, label } = json;
  if (dtype !== "uint8" && dtype !== "uint16" && dtype !== "float32") return undefined;
  if (shape.length !== 3 || (shape[2] ?? 1) > 4) return undefined;
  const labels = label && { numClasses: Number(label.numClasses ?? 0) };
  // TensorFlow takes 0 channels to mean those of the file.
  return {
    kind: "image",
    shape: shape.with(2, shape[2] || null),
    dtype,
    encodingFormat,
    useColormap,
    labels,
  };
}

export function featuresFromJson(json: FeatureJson, nullable: readonly string[] = []): DictSpec {
  const spec = "pythonClassName" in json && featureFromJson(json, [], new Set(nullable));
  const dict = spec && asDictionary(spec);
  if (dict) return dict;
  throw new ShardlineError("only a FeaturesDict in the layout of TFDS 4.5 or later is supported");
}

/** A top-level sequence of dictionaries is stored and read as a dictionary of sequences. */
function asDictionary(spec: FeatureSpec): DictSpec | undefined {
  if (!("item" in spec)) return "fields" in spec ? spec : undefined;
  const { fields } = asDictionary(spec.item) ?? {};
  const { length } = spec;
  return fields &&
    { kind: "dict", fields: mapValues(fields, (item) => ({ kind: "sequence", item, length })) };
}
