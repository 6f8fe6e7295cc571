// A dataset of image files in class folders.

import type { Combiner } from "../../engine/graph/combiner.ts";
import type { SideInput } from "../../engine/graph/step.ts";
import { specOf } from "../../features/feature.ts";
import * as features from "../../features/features.ts";
import { type ImageHeader, readImageHeader } from "../../formats/image/image_header.ts";
import type { Inference } from "../../outputs/tfds/split_outlet.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { plural } from "../../platform/text.ts";
import { files } from "../../sources/files.ts";
import type { FileHandle } from "../../storage/file_handle.ts";
import { formatByName } from "./file_formats.ts";
import { placeOf } from "./folders.ts";
import { splitChooser } from "./hash_splits.ts";
import type { Ingestion } from "./ingestion.ts";

/** The size that all images have, or `null`, and how many have each number of channels. */
interface Shapes {
  height?: number | null;
  width?: number | null;
  channels: number[];
}

const common = <T>(a: T | undefined, b: T | undefined): T | null | undefined =>
  a === undefined || a === b ? b : b === undefined ? a : null;

function merge(a: Shapes, b: Shapes): Shapes {
  return {
    height: common(a.height, b.height),
    width: common(a.width, b.width),
    channels: a.channels.map((count, i) => count + b.channels[i]!),
  };
}

const NONE: Shapes = { channels: [0, 0, 0, 0, 0] };

const shapes: Combiner<ImageHeader, Shapes, Shapes> = {
  create: () => NONE,
  add: (all, { height, width, channels }) =>
    merge(all, { height, width, channels: NONE.channels.map((_, i) => Number(i === channels)) }),
  merge,
  extract: (all) => all,
};

/** A bad image is ignored here. The encoder reports it later, and can skip it. */
async function headerOf(file: FileHandle): Promise<ImageHeader[]> {
  try {
    return [readImageHeader(await file.bytes())];
  } catch (error) {
    if (error instanceof ShardlineError) return [];
    throw error;
  }
}

function infer(
  { height, width, channels: counts }: Shapes,
  { folders, notes }: Ingestion,
): Inference {
  const total = counts.reduce((sum, count) => sum + count);
  const withAlpha = counts[2]! + counts[4]!;
  const channels = total === 0 ? 3 : counts[1] === total ? 1 : withAlpha === total ? 4 : 3;
  const { classes: names } = folders!;
  return {
    features: specOf({
      image: features.image({ shape: [height ?? null, width ?? null, channels] }),
      ...names.length > 0 && { label: features.classLabel({ names }) },
      filename: features.text(),
    }),
    notes: channels === 3 && withAlpha > 0
      ? [
        ...notes,
        `Dropped the transparency of ${plural(withAlpha, "image")}, since the others have none.`,
      ]
      : notes,
  };
}

export function describeImages(
  ingestion: Ingestion,
): { splits: unknown; features: SideInput<Inference> } {
  const { input, parts, options } = ingestion;
  const { root, prefixes, classes } = ingestion.folders!;
  const { splits, splitBy = ["filename"] } = options;
  if (splitBy.length !== 1 || (splitBy[0] !== "filename" && splitBy[0] !== "label")) {
    throw new UsageError('For images, --split_by is "filename" or "label"');
  }
  const choose = splits && splitChooser(splits);
  const pathOf = ({ location }: FileHandle): string =>
    location.slice(root.length).replace(/^\//, "");
  const images = () =>
    files(input).filter((image) =>
      formatByName(image.name) === "images" &&
      prefixes.some(([start]) => pathOf(image).startsWith(start))
    ).named("images");

  const examplesOf = (wanted: string) =>
    images().flatMap((image) => {
      const filename = pathOf(image);
      const { split, label = -1 } = placeOf(filename, prefixes);
      if ((choose?.([splitBy[0] === "label" ? label : filename]) ?? split) !== wanted) return [];
      return [[filename, classes.length > 0 ? { image, label, filename } : { image, filename }]];
    }).named("label");
  const names = splits ? Object.keys(splits) : parts.map(([split]) => split);
  return {
    splits: Object.fromEntries(names.map((name) => [name, examplesOf(name)])),
    features: images().flatMap(headerOf, { concurrency: 1 }).named("read header")
      .combine(shapes).map((all) => infer(all, ingestion)).named("infer").asSingleton(),
  };
}
