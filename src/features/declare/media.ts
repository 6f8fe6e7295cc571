import type { Pixels } from "../../formats/image/image.ts";
import type { FileLike } from "../../storage/file_handle.ts";
import { type ArrayOf, ARRAYS, type NumericDtype } from "../dtype.ts";
import { Feature } from "../feature.ts";
import type { BBox } from "../leaves/bbox.ts";
import type { Tensor } from "../shapes.ts";
import {
  type BBoxFormat,
  type Encoding,
  formatShape,
  type ImageSpec,
  type Shape,
} from "../spec.ts";
import { Declaration, type DocOptions } from "./declaration.ts";
import { LABEL_OPTIONS, type LabelOptions, labelsFrom } from "./labels.ts";
import { layoutOf, type TensorInput } from "./values.ts";

type ImageDtype = ImageSpec["dtype"];

interface PixelsInput<D extends ImageDtype> {
  data: D extends "uint8" ? Uint8Array | Uint8ClampedArray : ArrayOf<D>;
  shape: readonly number[];
}

type ImageInput<D extends ImageDtype> =
  | PixelsInput<D>
  | (D extends "float32" ? never : FileLike | Uint8Array);

interface ImageOptions<D> extends DocOptions {
  shape?: Shape;
  /** By default uint8. A float32 image has one channel. */
  dtype?: D;
  /** By default a file that matches the feature keeps its format, and all others become PNG. */
  encodingFormat?: "png" | "jpeg";
  /** A hint to viewers that the samples are not brightness. */
  useColormap?: boolean;
}

const IMAGE_OPTIONS = ["shape", "dtype", "encodingFormat", "useColormap"];

function imageSpec(declared: Declaration, options: ImageOptions<ImageDtype>): ImageSpec {
  const { dtype = "uint8", encodingFormat, useColormap } = options;
  const isFlat = dtype === "float32" || useColormap;
  const shape = declared.shape(options.shape ?? [null, null, isFlat ? 1 : 3]);
  const isJpeg = encodingFormat === "jpeg";
  const isFormat = encodingFormat === undefined || encodingFormat === "png" || isJpeg;
  declared.expect(isFormat, `encodingFormat is "png" or "jpeg"`, encodingFormat);
  declared.choice(
    isJpeg ? "the dtype of a JPEG" : "the dtype",
    dtype,
    isJpeg ? ["uint8"] : ["uint8", "uint16", "float32"],
  );
  if (useColormap && (isJpeg || dtype === "float32")) {
    declared.refuse("a mask or a colormap needs a PNG of integers");
  }
  const channels = isFlat ? [1] : isJpeg ? [1, 3] : [1, 3, 4];
  // TFDS allows a variable number of channels only if no format is specified.
  const mayVary = !isFlat && encodingFormat === undefined;
  if (shape.length !== 3 || !(shape[2] === null ? mayVary : channels.includes(shape[2]!))) {
    const rule = `the shape is height, width and ${channels.join(" or ")} channels`;
    declared.refuse(`${rule}, but is ${formatShape(shape)}`);
  }
  return { kind: "image", shape, dtype, encodingFormat, useColormap: useColormap || undefined };
}

/**
 * An image. Give it a handle or a path, the bytes of a file, or pixels as `{ data, shape }`. A file
 * that matches the feature is stored unchanged. `shape` is height, width and channels, by default
 * `[null, null, 3]`.
 */
export function image<D extends ImageDtype = "uint8">(
  options: ImageOptions<D> = {},
): Feature<ImageInput<NoInfer<D>>, Pixels<ArrayOf<NoInfer<D>>>> {
  const declared = new Declaration("image", options, IMAGE_OPTIONS);
  return new Feature({ ...imageSpec(declared, options), ...declared.doc });
}

/** An image whose pixels are class numbers. For a PNG with a palette, they are its indexes. */
export function labeledImage<D extends "uint8" | "uint16" = "uint8">(
  options: Omit<ImageOptions<D>, "useColormap"> & (LabelOptions | Record<never, never>) = {},
): Feature<ImageInput<NoInfer<D>>, Pixels<ArrayOf<NoInfer<D>>>> {
  const names = ["shape", "dtype", "encodingFormat", ...LABEL_OPTIONS];
  const declared = new Declaration("labeledImage", options, names);
  const hasClasses = LABEL_OPTIONS.some((name) => name in options);
  return new Feature({
    ...imageSpec(declared, { ...options, useColormap: true }),
    labels: hasClasses ? labelsFrom(declared, options as LabelOptions) : { numClasses: 0 },
    ...declared.doc,
  });
}

/**
 * A video. Give it a list of frames, each in any form that `image` accepts, or all frames in one
 * `{ data, shape }`. `shape` is frames, height, width and channels.
 */
export function video<D extends ImageDtype = "uint8">(
  options: ImageOptions<D> = {},
): Feature<
  (Iterable<ImageInput<NoInfer<D>>> & object) | PixelsInput<NoInfer<D>>,
  Pixels<ArrayOf<NoInfer<D>>>[]
> {
  const declared = new Declaration("video", options, IMAGE_OPTIONS);
  const shape = options.shape && declared.shape(options.shape);
  if (shape && shape.length !== 4) {
    declared.refuse(
      `the shape is frames, height, width and channels, but is ${formatShape(shape)}`,
    );
  }
  const { encodingFormat = "png" } = options;
  const item = imageSpec(declared, { ...options, encodingFormat, shape: shape?.slice(1) });
  return new Feature({ kind: "video", item, length: shape?.[0] ?? null, ...declared.doc });
}

/**
 * A bounding box. Give it its edges by name, or four numbers in the order of `format`, which is by
 * default "REL_YXYX". It reads back as those four numbers.
 */
export function bbox(
  options: { format?: BBoxFormat } & DocOptions = {},
): Feature<BBox | TensorInput<"float32">, Tensor<Float32Array>> {
  const declared = new Declaration("bbox", options, ["format"]);
  const { format = "REL_YXYX" } = options;
  declared.choice("the format", format, ["REL_YXYX", "REL_XYXY", "YXYX", "XYXY", "XYWH"]);
  return new Feature({ kind: "bbox", format, ...declared.doc });
}

interface AudioOptions<D> extends DocOptions {
  /** Samples, and channels if there are several. By default `[null]`. */
  shape?: Shape;
  /** By default int64. Samples keep the values that the file has, and are not scaled to a dtype. */
  dtype?: D;
  /** A WAV file with a different sample rate is rejected. */
  sampleRate?: number;
  /** Such as "wav" or "flac". TFDS needs it to decode files that are stored with `lazyDecode`. */
  fileFormat?: string;
}

/** An audio clip that is stored as the original file, and reads back as that file's bytes. */
export function audio(
  options: AudioOptions<NumericDtype> & { lazyDecode: true },
): Feature<FileLike | Uint8Array, Uint8Array>;
/** An audio clip. Give it samples as for a tensor, or a WAV file as a handle, a path or bytes. */
export function audio<D extends NumericDtype = "int64">(
  options?: AudioOptions<D> & { encoding?: Encoding; lazyDecode?: false },
): Feature<FileLike | TensorInput<NoInfer<D>>, Tensor<ArrayOf<NoInfer<D>>>>;
export function audio(
  options: AudioOptions<NumericDtype> & { encoding?: Encoding; lazyDecode?: boolean } = {},
): Feature {
  const names = ["shape", "dtype", "sampleRate", "fileFormat", "encoding", "lazyDecode"];
  const declared = new Declaration("audio", options, names);
  const { shape = [null], dtype = "int64", sampleRate, fileFormat, lazyDecode } = options;
  declared.choice("the dtype", dtype, Object.keys(ARRAYS).filter((name) => name !== "bool"));
  if (lazyDecode && options.encoding) {
    declared.refuse("encoding cannot be combined with lazyDecode");
  }
  const layout = layoutOf(declared, { shape, dtype, encoding: options.encoding });
  if (shape.length < 1 || shape.length > 2 || shape[1] === null) {
    declared.refuse(`the shape is [samples] or [samples, channels], but is ${formatShape(shape)}`);
  }
  declared.count("sampleRate", sampleRate);
  declared.expect(typeof (fileFormat ?? "") === "string", "fileFormat is text", fileFormat);
  const kept = lazyDecode ? { lazyDecode, encoding: "none" } as const : {};
  return new Feature({ kind: "audio", ...layout, sampleRate, fileFormat, ...kept });
}
