import { ShardlineError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { classLabelLeaf } from "./class_label.ts";
import { mismatch } from "./dtype.ts";
import { imageLeaf } from "./image.ts";
import { isNullable, type LeafSpec } from "./spec.ts";
import { tensorLeaf } from "./tensor.ts";
import { BYTES_LIST, type Leaf, only, textOrBytes, writeText } from "./wire.ts";

const textLeaf: Leaf = {
  list: BYTES_LIST,
  write(out, value) {
    if (typeof value !== "string") throw mismatch("a string", value);
    writeText(out, value);
  },
  read: (input) => textOrBytes(only(input.byteStrings())),
};

export function leafFor(name: string, spec: LeafSpec): Leaf {
  const leaf = plainLeafFor(name, spec);
  if (!isNullable(spec)) return leaf;
  return {
    list: leaf.list,
    write: (out, value) =>
      value === null || value === undefined ? undefined : leaf.write(out, value),
    read: (input) => input.at < input.end ? leaf.read(input) : null,
  };
}

function plainLeafFor(name: string, spec: LeafSpec): Leaf {
  switch (spec.kind) {
    case "text":
      return textLeaf;
    case "tensor":
      return tensorLeaf(spec);
    case "classLabel":
      return classLabelLeaf(spec);
    case "image":
      return imageLeaf(spec);
    case "unsupported":
      throw new ShardlineError(
        `Cannot decode feature ${quote(name)}: ${spec.description} is not supported`,
      );
  }
}

/** A value does not fit a feature. An empty `feature` stands for the example as a whole. */
export class FeatureError extends ShardlineError {
  readonly feature: string;

  constructor(feature: string, reason: string) {
    super(reason);
    this.feature = feature;
  }

  /** As in `feature "label" of example "7"`. */
  subject(whole: string): string {
    return this.feature === "" ? whole : `feature ${quote(this.feature)} of ${whole}`;
  }
}

/** Blames a feature for a failure that we foresaw. Any other passes as it is. */
export function blame(feature: string, error: unknown): unknown {
  return error instanceof ShardlineError ? new FeatureError(feature, error.message) : error;
}
