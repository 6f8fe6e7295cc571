// Examples cross threads as columns: a few typed arrays for each leaf, much as in Arrow.

import { type Dtype, isComplex } from "../../../features/dtype.ts";
import { elementsIn } from "../../../features/shapes.ts";
import { joinName } from "../../../features/spec.ts";
import * as specs from "../../../features/spec.ts";
import type { ViewedImage } from "../../../features/view.ts";
import { ShardlineError } from "../../../platform/errors.ts";
import { quote } from "../../../platform/text.ts";

/** The assumed ratio of decoded pixels to file size, when the feature has no fixed shape. */
export const IMAGE_EXPANSION = 16;

/**
 * Every leaf is treated as a tensor: text is a scalar string, and an encoded image scalar bytes.
 */
export interface LeafLayout {
  kind: "leaf";
  /** The index of its column. */
  column: number;
  path: string;
  spec: specs.LeafSpec;
  /** The declared lengths of the enclosing sequences, outermost first. */
  lengths: specs.Shape;
  dtype: Dtype | "bytes";
  shape: specs.Shape;
  /** The shape differs between values. */
  varies: boolean;
  /**
   * The entries that one value takes in the column's `numbers` or `strings`, if its shape is fixed.
   */
  width: number;
  nullable: boolean;
  /** A record may have no entry for it. */
  mayBeMissing: boolean;
}

export interface ListLayout {
  kind: "list";
  /** Its offsets are at this level in all columns below it. */
  level: number;
  length: number | null;
  item: Layout;
}

export interface DictLayout {
  kind: "dict";
  fields: [name: string, Layout][];
}

/** The form of a value that is read. A sequence of dictionaries is a dictionary of lists. */
export type Layout = LeafLayout | ListLayout | DictLayout;

function tensorOf(spec: specs.LeafSpec, path: string): Pick<LeafLayout, "dtype" | "shape"> {
  switch (spec.kind) {
    case "text":
      return { dtype: "string", shape: [] };
    case "classLabel":
      return { dtype: "int32", shape: [] };
    case "bbox":
      return { dtype: "float32", shape: [4] };
    case "tensor":
      return spec;
    case "audio":
      return spec.lazyDecode ? { dtype: "bytes", shape: [] } : spec;
    case "image":
      return (spec as ViewedImage).encoded ? { dtype: "bytes", shape: [] } : spec;
    case "unsupported":
      throw new ShardlineError(
        `Cannot decode feature ${quote(path)}: ${spec.className} is not supported. ` +
          "Choose the others with columns",
      );
  }
}

export function layoutOf(features: specs.DictSpec): DictLayout {
  let columns = 0;

  /** `made` is how many of the `lengths` already have a list further out in the layout. */
  function visit(
    spec: specs.FeatureSpec,
    path: string,
    lengths: specs.Shape,
    made: number,
  ): Layout {
    const inLists = (item: Layout, all: specs.Shape): Layout =>
      all.slice(made).reduceRight<Layout>(
        (item, length, i) => ({ kind: "list", level: made + i, length, item }),
        item,
      );
    if ("fields" in spec) {
      const fields = Object.entries(spec.fields).map(([name, field]): [string, Layout] => [
        name,
        visit(field, joinName(path, name), lengths, made),
      ]);
      return { kind: "dict", fields };
    }
    if ("item" in spec) {
      const deeper = [...lengths, spec.length];
      if (spec.kind !== "dataset") return visit(spec.item, path, deeper, made);
      // The number of items is known only from a leaf.
      if (specs.leavesOf(spec).length === 0) {
        throw new ShardlineError(`Cannot decode feature ${quote(path)}: it holds no feature`);
      }
      return inLists(visit(spec.item, path, deeper, deeper.length), deeper);
    }
    const { dtype, shape } = tensorOf(spec, path);
    // TFDS's features.json does not say which text is optional.
    const mayBeMissing = specs.isOptional(spec) || (spec.kind === "text" && lengths.length === 0);
    return inLists({
      kind: "leaf",
      column: columns++,
      path,
      spec,
      lengths,
      dtype,
      shape,
      varies: shape.includes(null),
      width: elementsIn(shape) * (dtype !== "bytes" && isComplex(dtype) ? 2 : 1),
      nullable: mayBeMissing || specs.isNullable(spec),
      mayBeMissing,
    }, lengths);
  }

  return visit(features, "", [], 0) as DictLayout;
}

/** In the order of their columns. */
export function leavesIn(layout: Layout): LeafLayout[] {
  if (layout.kind === "leaf") return [layout];
  if (layout.kind === "list") return leavesIn(layout.item);
  return layout.fields.flatMap(([, field]) => leavesIn(field));
}

export function holdsStrings({ dtype }: LeafLayout): boolean {
  return dtype === "string" || dtype === "bytes";
}

/** The shape that a layout's values stack to, if they are numbers of fixed shape and never null. */
export function stackedShape(layout: Layout): number[] | undefined {
  if (layout.kind === "dict") return undefined;
  if (layout.kind === "list") {
    const inner = stackedShape(layout.item);
    return inner && layout.length !== null ? [layout.length, ...inner] : undefined;
  }
  const isPlain = !holdsStrings(layout) && !isComplex(layout.dtype as Dtype);
  return isPlain && !layout.varies && !layout.nullable ? layout.shape as number[] : undefined;
}
