/**
 * Shardline builds and reads TensorFlow Datasets directories. This file is its public surface.
 *
 * @module
 */

export { encodeJpeg, encodePng } from "./codec/image.ts";
export { decodeMask } from "./codec/mask.ts";
export type { Collection, StepOptions } from "./dataflow/collection.ts";
export type { Combiner, Compare } from "./dataflow/combiner.ts";
/** Ready-made combiners, for `combine` and `combinePerKey`. */
export * as combiners from "./dataflow/combiners.ts";
export { coGroupByKey, flatten, join } from "./dataflow/joins.ts";
export {
  type Counter,
  counter,
  type Distribution,
  distribution,
  type DistributionSummary,
} from "./dataflow/metrics.ts";
export type { SideInput } from "./dataflow/side_input.ts";
export { create, generate, range } from "./dataflow/sources.ts";
export { build } from "./dataset/build.ts";
export type { BuildResult } from "./dataset/build_target.ts";
export {
  convertFormat,
  type ConvertOptions,
  type ConvertResult,
} from "./dataset/convert/convert.ts";
export {
  type DatasetConfig,
  type DatasetDefinition,
  defineDataset,
  type Split,
  type SplitContext,
} from "./dataset/define.ts";
export type { Metadata } from "./dataset/metadata.ts";
export type { BuildOptions } from "./dataset/options.ts";
export type { Downloads } from "./download/downloads.ts";
export type { JobOptions } from "./driver/options.ts";
export type { Report, StepReport } from "./driver/report.ts";
export type { ExampleInput, ExampleOutput, Feature, Features } from "./features/feature.ts";
/** The constructors of a dataset's features. */
export * as features from "./features/features.ts";
export type { BBox } from "./features/leaves/bbox.ts";
export type { CsvType } from "./io/csv/types.ts";
export type { FileOptions } from "./io/file_source.ts";
export { files } from "./io/files.ts";
export type { FilePattern } from "./io/listing.ts";
export { type ArchiveMember, type ArchiveOptions, readArchive } from "./io/read_archive.ts";
export { readArrow } from "./io/read_arrow.ts";
export { type CsvOptions, type CsvRow, readCsv } from "./io/read_csv.ts";
export { readJson } from "./io/read_json.ts";
export { readJsonl } from "./io/read_jsonl.ts";
export { readLines } from "./io/read_lines.ts";
export { readTfRecords, type TfRecordOptions } from "./io/read_tfrecords.ts";
export { readParquet } from "./io/read_parquet.ts";
export type { TableOptions } from "./io/table_source.ts";
export type { TextOptions } from "./io/text_source.ts";
export type { Sink, SinkOptions } from "./io/sink.ts";
export { writeCsv, type WriteCsvOptions } from "./io/write_csv.ts";
export { writeJsonl, writeLines } from "./io/write_lines.ts";
export { writeParquet } from "./io/write_parquet.ts";
export { writeTfRecords } from "./io/write_tfrecords.ts";
export { definePipeline, type Pipeline, type PipelineContext } from "./pipeline/define.ts";
export type { SinkResult } from "./pipeline/publish.ts";
export { run, type RunOptions, type RunResult } from "./pipeline/run.ts";
export * from "./read/mod.ts";
export { readDataset, type ReadDatasetOptions } from "./read/read_dataset.ts";
export type { FileHandle, FileLike } from "./store/file_handle.ts";
export type { ExampleKey } from "./tfds/example_key.ts";
export type { Group } from "./values/group.ts";
export type { Key } from "./values/key.ts";
