/**
 * Shardline builds and reads TensorFlow Datasets directories. This file is its public surface.
 *
 * @module
 */

export { build, convertFormat, run } from "./api.ts";
export type { Group } from "./data/group.ts";
export type { Key } from "./data/key.ts";
export type { BuildResult } from "./dataset/build/context.ts";
export type { ConvertResult } from "./dataset/convert/convert.ts";
export {
  type DatasetConfig,
  type DatasetDefinition,
  defineDataset,
  type Split,
  type SplitContext,
} from "./dataset/define/define.ts";
export type { Metadata } from "./dataset/define/metadata.ts";
export * from "./dataset/read/mod.ts";
export { readDataset, type ReadDatasetOptions } from "./dataset/read/read_dataset.ts";
export type { Report, StepReport } from "./engine/driver/report.ts";
export type { Collection, StepOptions } from "./engine/graph/collection.ts";
export type { Combiner, Compare } from "./engine/graph/combiner.ts";
/** Ready-made combiners, for `combine` and `combinePerKey`. */
export * as combiners from "./engine/graph/combiners.ts";
export { coGroupByKey, flatten, join } from "./engine/graph/joins.ts";
export type { SideInput } from "./engine/graph/step.ts";
export { create, generate, range } from "./engine/graph/sources.ts";
export {
  type Counter,
  counter,
  type Distribution,
  distribution,
  type DistributionSummary,
} from "./engine/steps/metrics.ts";
export type { ExampleInput, ExampleOutput, Feature, Features } from "./features/feature.ts";
/** The constructors of a dataset's features. */
export * as features from "./features/features.ts";
export type { BBox } from "./features/leaves/bbox.ts";
export type { CsvType } from "./formats/csv/types.ts";
export { encodeJpeg, encodePng } from "./formats/image/image.ts";
export { decodeMask } from "./formats/image/mask.ts";
export type { BuildOptions } from "./options/build_options.ts";
export type { ConvertOptions } from "./options/convert_options.ts";
export type { JobOptions } from "./options/job_options.ts";
export type { RunOptions } from "./options/run_options.ts";
export type { Sink, SinkOptions } from "./outputs/files/sink.ts";
export { writeCsv, type WriteCsvOptions } from "./outputs/files/write_csv.ts";
export { writeJsonl, writeLines } from "./outputs/files/write_lines.ts";
export { writeParquet } from "./outputs/files/write_parquet.ts";
export { writeTfRecords } from "./outputs/files/write_tfrecords.ts";
export { definePipeline, type Pipeline, type PipelineContext } from "./outputs/pipeline/define.ts";
export type { SinkResult } from "./outputs/pipeline/publish_sinks.ts";
export type { RunResult } from "./outputs/pipeline/run.ts";
export type { ExampleKey } from "./outputs/tfds/example_key.ts";
export type { Downloads } from "./sources/download/downloads.ts";
export type { FileOptions } from "./sources/file_source.ts";
export { files } from "./sources/files.ts";
export type { FilePattern } from "./sources/listing.ts";
export { type ArchiveMember, type ArchiveOptions, readArchive } from "./sources/read_archive.ts";
export { readArrow } from "./sources/read_arrow.ts";
export { type CsvOptions, type CsvRow, readCsv } from "./sources/read_csv.ts";
export { readJson } from "./sources/read_json.ts";
export { readJsonl } from "./sources/read_jsonl.ts";
export { readLines } from "./sources/read_lines.ts";
export { readParquet } from "./sources/read_parquet.ts";
export { readTfRecords, type TfRecordOptions } from "./sources/read_tfrecords.ts";
export type { TableOptions } from "./sources/table_source.ts";
export type { TextOptions } from "./sources/text_source.ts";
export type { FileHandle, FileLike } from "./storage/file_handle.ts";
