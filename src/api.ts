// The public functions that run jobs. Each parses its options, and hands the result down.

import { buildDatasets, type Datasets } from "./dataset/build/build.ts";
import type { BuildResult } from "./dataset/build/context.ts";
import { convertDataset, type ConvertResult } from "./dataset/convert/convert.ts";
import { type BuildOptions, parseBuildOptions } from "./options/build_options.ts";
import { type ConvertOptions, parseConvertOptions } from "./options/convert_options.ts";
import { parseRunOptions, type RunOptions } from "./options/run_options.ts";
import { runPipeline, type RunResult } from "./outputs/pipeline/run.ts";
import { DEFAULT_HOST } from "./runners.ts";

/**
 * Builds datasets, each given as `name[/config][:version]`, the path or file URL of its code, or a
 * data file, pattern or folder. An empty list means the dataset of the current folder. Returns one
 * result for each config.
 */
export async function build(
  datasets: Datasets,
  options: BuildOptions = {},
): Promise<BuildResult[]> {
  return await buildDatasets(datasets, parseBuildOptions(options, DEFAULT_HOST));
}

/** Runs a pipeline, given as the path or file URL of its code. Workers import that file. */
export async function run(file: string | URL, options: RunOptions = {}): Promise<RunResult> {
  return await runPipeline(file, parseRunOptions(options, DEFAULT_HOST));
}

/**
 * Writes the shards of a built dataset in another file format. `dataset` is as in `openDataset`.
 * The records and the shards' boundaries stay as they are.
 */
export async function convertFormat(
  dataset: string | URL,
  options: ConvertOptions,
): Promise<ConvertResult> {
  return await convertDataset(dataset, parseConvertOptions(options, DEFAULT_HOST));
}
