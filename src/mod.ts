/**
 * Shardline builds and reads TensorFlow Datasets directories. This file is its public surface.
 *
 * @module
 */

export { ShardlineError, UsageError } from "./base/errors.ts";
export type { Pixels } from "./codec/image.ts";
export type { Collection, StepOptions } from "./dataflow/collection.ts";
export { create, generate, range } from "./dataflow/sources.ts";
export { build, type BuildResult } from "./dataset/build.ts";
export {
  type DatasetConfig,
  type DatasetDefinition,
  defineDataset,
  type Split,
  type SplitContext,
} from "./dataset/define.ts";
export type { BuildOptions } from "./dataset/options.ts";
export type { Downloads } from "./download/downloads.ts";
export type { Example } from "./features/decoder.ts";
export type { Dtype } from "./features/dtype.ts";
export type { ExampleInput, ExampleOutput, Feature, Features } from "./features/feature.ts";
export * as features from "./features/features.ts";
export type { FeatureSpec, Shape } from "./features/spec.ts";
export type { Tensor } from "./features/tensor.ts";
export { files } from "./io/files.ts";
export type { FilePattern } from "./io/listing.ts";
export { type CsvOptions, readCsv } from "./io/read_csv.ts";
export { readJsonl } from "./io/read_jsonl.ts";
export { readLines } from "./io/read_lines.ts";
export type { TextOptions } from "./io/text_source.ts";
export {
  type Dataset,
  openDataset,
  type OpenOptions,
  type Reader,
  type ReadOptions,
} from "./read/dataset.ts";
export type { FileHandle, FileLike } from "./store/file_handle.ts";
export type { ExampleKey } from "./tfds/example_key.ts";
export type { DatasetInfo, ShardInfo, SplitInfo } from "./tfds/metadata.ts";
