// features.json: TFDS's Feature message as proto3 JSON.

import { ShardlineError } from "../base/errors.ts";
import { type Dtype, DTYPES } from "../features/dtype.ts";
import {
  canBeNullable,
  type DictSpec,
  type FeatureSpec,
  isNullable,
  type Shape,
} from "../features/spec.ts";

interface ShapeJson {
  dimensions?: string[];
}

export interface FeatureJson {
  pythonClassName: string;
  featuresDict?: { features?: Record<string, FeatureJson> };
  tensor?: { dtype: string; encoding?: string; shape?: ShapeJson; optional?: boolean };
  text?: Record<string, never>;
  sequence?: { feature: FeatureJson; length?: string };
  classLabel?: { numClasses?: string };
  image?: { dtype: string; shape?: ShapeJson; encodingFormat?: "png" | "jpeg" };
}

const python = (name: string): string => `tensorflow_datasets.core.features.${name}`;

function shapeToJson(shape: Shape): ShapeJson {
  return shape.length === 0 ? {} : { dimensions: shape.map((size) => String(size ?? -1)) };
}

function shapeFromJson(json: ShapeJson | undefined): Shape {
  return (json?.dimensions ?? []).map((size) => Number(size) < 0 ? null : Number(size));
}

function mapValues<A, B>(
  object: Record<string, A>,
  map: (value: A, name: string) => B,
): Record<string, B> {
  return Object.fromEntries(
    Object.entries(object).map(([name, value]) => [name, map(value, name)]),
  );
}

export function featureToJson(spec: FeatureSpec): FeatureJson {
  if (isNullable(spec)) {
    const feature = featureToJson({ ...spec, nullable: false } as FeatureSpec);
    return {
      pythonClassName: python("sequence_feature.Sequence"),
      sequence: { feature, length: "-1" },
    };
  }
  switch (spec.kind) {
    case "dict":
      return {
        pythonClassName: python("features_dict.FeaturesDict"),
        featuresDict: { features: mapValues(spec.fields, featureToJson) },
      };
    case "tensor": {
      // TFDS's Scalar forgets its encoding when it is loaded, and Tensor does not.
      const isScalar = spec.shape.length === 0 && spec.encoding === "none";
      return {
        pythonClassName: python(isScalar ? "scalar.Scalar" : "tensor_feature.Tensor"),
        tensor: { dtype: spec.dtype, encoding: spec.encoding, shape: shapeToJson(spec.shape) },
      };
    }
    case "text":
      return { pythonClassName: python("text_feature.Text"), text: {} };
    case "classLabel":
      return {
        pythonClassName: python("class_label_feature.ClassLabel"),
        classLabel: { numClasses: String(spec.numClasses) },
      };
    case "image": {
      const { shape, encodingFormat } = spec;
      return {
        pythonClassName: python("image_feature.Image"),
        image: { dtype: "uint8", shape: shapeToJson(shape), encodingFormat },
      };
    }
    case "unsupported":
      throw new ShardlineError(`Cannot write ${spec.description}`);
  }
}

/** `nullable` has the full names of the lists that stand for a value or null. */
function featureFromJson(
  json: FeatureJson,
  path: string[],
  nullable: ReadonlySet<string>,
): FeatureSpec {
  const { featuresDict, sequence, tensor, text, classLabel, image } = json;
  const className = json.pythonClassName.split(".").at(-1)!;
  if (featuresDict) {
    if (Object.hasOwn(featuresDict.features ?? {}, "__proto__")) {
      throw new ShardlineError(`a feature named "__proto__" is not supported`);
    }
    return {
      kind: "dict",
      fields: mapValues(
        featuresDict.features ?? {},
        (field, name) => featureFromJson(field, [...path, name], nullable),
      ),
    };
  }
  if (sequence && nullable.has(path.join("/"))) {
    const single = featureFromJson(sequence.feature, path, nullable);
    if (canBeNullable(single)) return { ...single, nullable: true };
  }
  if (text) return { kind: "text" };
  if (classLabel) return { kind: "classLabel", numClasses: Number(classLabel.numClasses ?? 0) };
  if (image?.dtype === "uint8") {
    const { shape, encodingFormat } = image;
    return { kind: "image", shape: shapeFromJson(shape), encodingFormat };
  }
  if (tensor) {
    const { dtype, encoding = "none", optional } = tensor;
    const shape = shapeFromJson(tensor.shape);
    const simple = !optional && shape.filter((size) => size === null).length < 2;
    if (simple && DTYPES.includes(dtype) && (encoding === "none" || encoding === "bytes")) {
      return { kind: "tensor", dtype: dtype as Dtype, shape, encoding };
    }
  }
  const details = tensor ?? image;
  return { kind: "unsupported", description: className + (details ? JSON.stringify(details) : "") };
}

export function featuresFromJson(json: FeatureJson, nullable: readonly string[] = []): DictSpec {
  const spec = "pythonClassName" in json ? featureFromJson(json, [], new Set(nullable)) : undefined;
  if (spec?.kind === "dict") return spec;
  throw new ShardlineError("only a FeaturesDict in the layout of TFDS 4.5 or later is supported");
}
