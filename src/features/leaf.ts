// Maps a leaf feature to the entries of a tf.train.Example that store it.

import { ShardlineError } from "../platform/errors.ts";
import { quote } from "../platform/text.ts";
import { mismatch } from "./dtype.ts";
import { audioLeaf } from "./leaves/audio.ts";
import { bboxLeaf } from "./leaves/bbox.ts";
import { classLabelLeaf } from "./leaves/class_label.ts";
import { imageLeaf } from "./leaves/image.ts";
import { tensorLeaf } from "./leaves/tensor.ts";
import { toTensor } from "./shapes.ts";
import { isNullable, type LeafSpec, unknownsIn } from "./spec.ts";
import { bytesLeaf, type Leaf, textOrBytes, writeText } from "./wire.ts";

const textLeaf = bytesLeaf((out, value) => {
  if (typeof value !== "string") throw mismatch("a string", value);
  writeText(out, value);
}, textOrBytes);

/** How many items each sequence of one level has. */
export const rowLengthsLeaf: Leaf = tensorLeaf({
  dtype: "uint32",
  shape: [null],
  encoding: "none",
});

export function rowLengthsKey(column: string, level: number): string {
  return `${column}/ragged_row_lengths_${level}`;
}

/** The key of a column's values, inside `depth` sequences. */
export function valuesKey(column: string, depth: number): string {
  return depth > 1 ? `${column}/ragged_flat_values` : column;
}

export interface LeafColumn {
  name: string;
  leaf: Leaf;
}

/** A tensor with several variable dimensions gets a second column, for its shapes. */
export function columnsFor(
  name: string,
  spec: LeafSpec,
): [values: LeafColumn, shapes?: LeafColumn] {
  const leaf = leafFor(name, spec);
  if (isNullable(spec)) return [{ name, leaf: orNull(leaf) }];
  const holdsTensor = spec.kind === "tensor" || (spec.kind === "audio" && !spec.lazyDecode);
  if (!holdsTensor || unknownsIn(spec.shape) < 2) return [{ name, leaf }];
  const sizes = tensorLeaf({ dtype: "int32", shape: [spec.shape.length], encoding: "none" });
  const write: Leaf["write"] = (out, value) => sizes.write(out, toTensor(value, spec.shape).shape);
  return [{ name: `${name}/value`, leaf }, { name: `${name}/shape`, leaf: { ...sizes, write } }];
}

/** Fast path for a nullable feature that is not inside a sequence. */
function orNull(leaf: Leaf): Leaf {
  return {
    ...leaf,
    write: (out, value) =>
      value === null || value === undefined ? undefined : leaf.write(out, value),
    read: (input) => input.at < input.end ? leaf.read(input) : null,
  };
}

function leafFor(name: string, spec: LeafSpec): Leaf {
  switch (spec.kind) {
    case "text":
      return textLeaf;
    case "tensor":
      return tensorLeaf(spec);
    case "classLabel":
      return classLabelLeaf(spec);
    case "image":
      return imageLeaf(spec);
    case "bbox":
      return bboxLeaf(spec);
    case "audio":
      return audioLeaf(spec);
    case "unsupported":
      throw new ShardlineError(
        `Cannot decode feature ${quote(name)}: ${spec.className} is not supported`,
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

/** Attaches the feature's name to a `ShardlineError`. Any other error is returned unchanged. */
export function withFeatureName(feature: string, error: unknown): unknown {
  const isFresh = error instanceof ShardlineError && !(error instanceof FeatureError);
  return isFresh ? new FeatureError(feature, error.message) : error;
}
