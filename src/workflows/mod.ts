/**
 * Workflows of components that ingest, describe, validate, transform and evaluate examples. This is
 * `shardline/components`.
 *
 * @module
 */

export { runWorkflow } from "./api.ts";
export type {
  Evaluation,
  MetricName,
  SliceMetrics,
  Threshold,
  ThresholdResult,
} from "./evaluator/evaluation.ts";
export { EvaluationArtifact } from "./evaluator/evaluation.ts";
export { evaluator } from "./evaluator/evaluator.ts";
export {
  defineExtractor,
  type Extractor,
  type ExtractorDefinition,
} from "./evaluator/extractor.ts";
export type { EvaluatorParams } from "./evaluator/params.ts";
export {
  datasetExampleGen,
  type DatasetExampleGenParams,
  tfRecordExampleGen,
  type TfRecordExampleGenParams,
} from "./example_gen/from_examples.ts";
export {
  arrowExampleGen,
  csvExampleGen,
  type FileExampleGenParams,
  imageExampleGen,
  jsonExampleGen,
  jsonlExampleGen,
  parquetExampleGen,
  textExampleGen,
} from "./example_gen/from_files.ts";
export type { Anomaly } from "./schema/anomalies.ts";
export {
  AnomaliesArtifact,
  exampleValidator,
  type ExampleValidatorParams,
} from "./schema/example_validator.ts";
export { type FeatureRules, type Schema, SchemaArtifact } from "./schema/schema.ts";
export { schemaGen, type SchemaGenParams } from "./schema/schema_gen.ts";
export { StatisticsArtifact } from "./statistics/artifact.ts";
export type {
  FeatureStatistics,
  NumberSummary,
  SplitStatistics,
  Statistics,
} from "./statistics/statistics.ts";
export { statisticsGen, type StatisticsGenParams } from "./statistics/statistics_gen.ts";
export type { FittedValues } from "./transform/analysers.ts";
export { type Column, type Columns, derive, type VocabularyOptions } from "./transform/column.ts";
export type { PreprocessingFn } from "./transform/graph.ts";
export { TransformArtifact } from "./transform/saved.ts";
export {
  type FittedTransform,
  loadTransform,
  type LoadTransformOptions,
} from "./transform/serving.ts";
export { transform, type TransformParams } from "./transform/transform.ts";
export { Artifact } from "./workflow/artifact.ts";
export {
  type Component,
  type ComponentDefinition,
  type ComponentFactory,
  defineComponent,
} from "./workflow/component.ts";
export type { ComponentContext, DatasetContents } from "./workflow/context.ts";
export { defineWorkflow, type Workflow, type WorkflowDefinition } from "./workflow/define.ts";
export { ExamplesArtifact } from "./workflow/examples.ts";
export type { ComponentOptions } from "./workflow/options.ts";
export type { ComponentResult, WorkflowResult } from "./workflow/run.ts";
