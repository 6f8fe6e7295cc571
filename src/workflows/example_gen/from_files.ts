// Example generators for data files. They infer features as `shardline build FILE` does.

import { describeIngestion } from "../../dataset/build/variant.ts";
import { checkIngestOptions, checkOptionsFit } from "../../dataset/infer/check_options.ts";
import {
  flagOf,
  INGEST_OPTIONS,
  type Ingestion,
  type IngestOptions,
  type InputFormat,
  withoutSteps,
} from "../../dataset/infer/ingestion.ts";
import { inspect, inspectPlaces } from "../../dataset/infer/inspect.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { type FileLike, isFileLike, toHandle } from "../../storage/file_handle.ts";
import { withoutEndSlash } from "../../storage/folders.ts";
import { type ComponentFactory, defineOwn } from "../workflow/component.ts";
import type { ComponentContext, DatasetContents } from "../workflow/context.ts";
import { ExamplesArtifact } from "../workflow/examples.ts";
import { expectOf } from "../workflow/expect.ts";
import {
  checkSplitParams,
  DEFAULT_SHARES,
  placesIn,
  sharesIn,
  type SplitParams,
} from "./splits.ts";

/** Parameters of the example generators for files. The rest are those of `build` for data files. */
export interface FileExampleGenParams
  extends
    SplitParams,
    Omit<IngestOptions, "name" | "inputFormat" | keyof SplitParams>,
    Pick<DatasetContents, "fileFormat" | "numShards"> {
  /** A folder, a file or a pattern. Locations in `splits` are relative to it. */
  inputBase: FileLike;
}

export type FileExampleGen = ComponentFactory<FileExampleGenParams, ExamplesArtifact, void>;

const OPTIONS = INGEST_OPTIONS.filter((name) => name !== "name" && name !== "inputFormat");

/** Messages about data files name the flags of `build`. This replaces them with parameter names. */
function asParameters(message: string): string {
  return OPTIONS.reduce(
    (text, name) =>
      text.replace(
        new RegExp(`(?<![\\w"-])${flagOf(name)}\\b`, "g"),
        (flag) => flag.startsWith("--no_") ? `${name}: false` : name,
      ),
    message.replace(/\. If that is not the format, set --input_format/, ""),
  );
}

function withParameterNames(error: unknown): unknown {
  if (error instanceof ShardlineError) {
    error.message = asParameters(withoutSteps(error.message));
  }
  return error;
}

async function examine(params: FileExampleGenParams, inputFormat: InputFormat): Promise<Ingestion> {
  const input = withoutEndSlash(toHandle(params.inputBase).location);
  const options = { ...params, name: "examples", inputFormat, splits: sharesIn(params) };
  const places = placesIn(params);
  if (places) return inspectPlaces(input, options, places);
  return (await inspect(input, options, DEFAULT_SHARES)).ingestion;
}

async function generate(
  params: FileExampleGenParams,
  format: InputFormat,
  context: ComponentContext,
): Promise<void> {
  const ingestion = await context.once("the input files", () => examine(params, format));
  const { splits, features } = await describeIngestion(ingestion);
  const { fileFormat, numShards } = params;
  const { supervisedKeys } = ingestion.info;
  await context.writeDataset({ features, splits, supervisedKeys, fileFormat, numShards } as never);
}

function defineExampleGen(name: string, format: InputFormat): FileExampleGen {
  return defineOwn({
    name,
    output: ExamplesArtifact,
    check(params) {
      checkOptionNames(name, params, ["inputBase", ...OPTIONS, "fileFormat", "numShards"]);
      expectOf(name, "inputBase", params.inputBase ?? null, "a path or a URL", isFileLike);
      checkSplitParams(name, params);
      try {
        const options = { ...params, splits: sharesIn(params) };
        checkIngestOptions(options);
        checkOptionsFit(options, format);
      } catch (error) {
        throw withParameterNames(error);
      }
    },
    run: (params: FileExampleGenParams, context) =>
      generate(params, format, context).catch((error: unknown) =>
        Promise.reject(withParameterNames(error))
      ),
  });
}

/** Makes a dataset of CSV or TSV files. */
export const csvExampleGen: FileExampleGen = defineExampleGen("csvExampleGen", "csv");
/** Makes a dataset of JSON Lines files. */
export const jsonlExampleGen: FileExampleGen = defineExampleGen("jsonlExampleGen", "jsonl");
/** Makes a dataset of files that each hold a JSON array. */
export const jsonExampleGen: FileExampleGen = defineExampleGen("jsonExampleGen", "json");
/** Makes a dataset of the lines of text files. */
export const textExampleGen: FileExampleGen = defineExampleGen("textExampleGen", "text");
/** Makes a dataset of Parquet files. */
export const parquetExampleGen: FileExampleGen = defineExampleGen("parquetExampleGen", "parquet");
/** Makes a dataset of Arrow files. */
export const arrowExampleGen: FileExampleGen = defineExampleGen("arrowExampleGen", "arrow");
/** Makes a dataset of images in class folders. */
export const imageExampleGen: FileExampleGen = defineExampleGen("imageExampleGen", "images");
