/**
 * Reads TensorFlow Datasets directories. This is `shardline/read`, which loads nothing that only a
 * build needs. All of it is in `shardline` too.
 *
 * @module
 */

export { ShardlineError, UsageError } from "../../platform/errors.ts";
export {
  decodeImage,
  type DecodeImageOptions,
  type Pixels,
  resizeImage,
  type ResizeImageOptions,
} from "../../formats/image/image.ts";
export type { Example } from "../../features/decoder.ts";
export type { Complex, Dtype } from "../../features/dtype.ts";
export type { Tensor } from "../../features/shapes.ts";
export type { FeatureSpec, Shape } from "../../features/spec.ts";
export type { ViewOptions } from "../../features/view.ts";
export type { FileFormat } from "../../formats/file_formats.ts";
export type { SupervisedKey, SupervisedKeys } from "../../outputs/tfds/about.ts";
export type { DatasetInfo, ShardInfo, SplitInfo } from "../../outputs/tfds/metadata.ts";
export type { Batch, BatchOptions } from "./batch.ts";
export { type Dataset, openDataset, type OpenOptions } from "./dataset.ts";
export type { ReadOptions } from "./options.ts";
export type { ShuffleOptions } from "./order/shuffle.ts";
export type { ReaderState } from "./order/state.ts";
export type { Reader } from "./reader.ts";
export { evenSplits } from "./splits.ts";
