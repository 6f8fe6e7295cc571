// Which features a reader wants, and in what form.

import { METHODS, type ResizeImageOptions } from "../formats/image/image.ts";
import { checkPixelCount } from "../formats/image/image_header.ts";
import { UsageError } from "../platform/errors.ts";
import { checkChoice, checkCount, checkOption, checkOptionNames } from "../platform/options.ts";
import { suggest } from "../platform/suggest.ts";
import { quote, quoteAll } from "../platform/text.ts";
import { type DictSpec, type FeatureSpec, type ImageSpec, joinName, leavesOf } from "./spec.ts";

/** The options of reading that shape an example. */
export interface ViewOptions {
  /** The features to read, as in `["label", "objects/box"]`. The others are not decoded. */
  columns?: readonly string[];
  /** "encoded" gives each image as the bytes of its PNG or JPEG file. By default "decoded". */
  images?: "decoded" | "encoded";
  /** Resizes every image. Label images are always resized with the method "nearest". */
  resize?: ResizeImageOptions;
}

export const VIEW_OPTIONS = ["columns", "images", "resize"] as const;

/** An image feature as a reader sees it. */
export interface ViewedImage extends ImageSpec {
  /** If true, its value is the stored file's bytes. An encoder writes those unchecked. */
  readonly encoded?: boolean;
  readonly resize?: ResizeImageOptions;
}

export function checkViewOptions({ columns, images, resize }: ViewOptions): void {
  const isNames = Array.isArray(columns) && columns.length > 0 &&
    columns.every((name) => typeof name === "string");
  checkOption("columns", columns, "a list of names", () => isNames);
  checkChoice("images", images, ["decoded", "encoded"]);
  if (resize === undefined) return;
  checkOptionNames("resize", resize, ["height", "width", "method"]);
  const { height, width, method } = resize;
  checkCount("resize.height", height);
  checkCount("resize.width", width);
  checkChoice("resize.method", method, METHODS);
  if ((height ?? width) === undefined) {
    throw new UsageError("resize needs a height, a width or both");
  }
  checkPixelCount(height ?? 1, width ?? 1);
  if (images === "encoded") throw new UsageError("Images that stay encoded cannot be resized");
}

/** The features that are read. They come in the order of `columns`. */
export function viewOf(features: DictSpec, { columns, images, resize }: ViewOptions): DictSpec {
  if (columns) checkColumns(features, columns);

  /** `place` is the index of the first column that selects the feature, or -1. */
  function visit(spec: FeatureSpec, path: string, place: number): [FeatureSpec, number] {
    if ("item" in spec) {
      const [item, first] = visit(spec.item, path, place);
      return [{ ...spec, item }, first];
    }
    if (!("fields" in spec)) return [spec.kind === "image" ? viewImage(spec) : spec, place];
    const kept = Object.entries(spec.fields).map(([name, field]) => {
      const own = joinName(path, name);
      const [seen, first] = visit(field, own, place < 0 ? columns!.indexOf(own) : place);
      return { name, seen, first };
    }).filter(({ first }) => first >= 0).sort((a, b) => a.first - b.first);
    const fields = Object.fromEntries(kept.map(({ name, seen }) => [name, seen]));
    return [{ ...spec, fields }, kept[0]?.first ?? place];
  }

  function viewImage(spec: ImageSpec): ViewedImage {
    if (!resize) return images === "encoded" ? { ...spec, encoded: true } : spec;
    const method = spec.labels || spec.useColormap ? "nearest" : resize.method;
    const shape = [resize.height ?? null, resize.width ?? null, spec.shape[2] ?? null];
    return { ...spec, shape, resize: { ...resize, method } };
  }

  return visit(features, "", columns ? -1 : 0)[0] as DictSpec;
}

function checkColumns(features: DictSpec, columns: readonly string[]): void {
  const known = new Set(
    leavesOf(features).flatMap(([path]) => path.map((_, i) => path.slice(0, i + 1).join("/"))),
  );
  const unknown = columns.find((name) => !known.has(name));
  if (unknown === undefined) return;
  throw new UsageError(
    `There is no feature ${quote(unknown)}, only ${quoteAll([...known])}` +
      suggest(unknown, [...known]),
  );
}
