// The three kinds of job that a component can run. Driver and workers make the same graph of each.

import { isPlainObject } from "../../data/plain.ts";
import { finalFeatures } from "../../dataset/build/final_features.ts";
import { type DatasetGraph, describeDataset } from "../../dataset/build/program.ts";
import { stageDataset } from "../../dataset/build/staging.ts";
import { type Variant, variantOf } from "../../dataset/build/variant.ts";
import { type DatasetDefinition, defineDataset } from "../../dataset/define/define.ts";
import { formatSplits } from "../../dataset/read/describe.ts";
import type { Finished } from "../../engine/driver/execute.ts";
import type { Graph } from "../../engine/driver/program.ts";
import { writeRejects } from "../../engine/driver/rejects.ts";
import type { Reporter } from "../../engine/driver/reporter.ts";
import { checkCollection } from "../../engine/graph/collection.ts";
import { asList } from "../../engine/graph/side_input.ts";
import { outletOf, SideInput } from "../../engine/graph/step.ts";
import { planFlow } from "../../engine/plan/plan.ts";
import { checkFileFormat } from "../../formats/file_formats.ts";
import { type PipelineGraph, sinksGraph } from "../../outputs/pipeline/program.ts";
import {
  publishSinks,
  REJECTS_FILE as SINK_REJECTS,
} from "../../outputs/pipeline/publish_sinks.ts";
import { REJECTS_FILE } from "../../outputs/tfds/extras.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkCount, checkOptionNames } from "../../platform/options.ts";
import { describeValue, displayPath } from "../../platform/text.ts";
import type { ProgramContext } from "../../sources/user_program.ts";
import { copyAll } from "../../storage/copies.ts";
import type { FileHandle } from "../../storage/file_handle.ts";
import { isWithin } from "../../storage/folders.ts";
import { joinLocation } from "../../storage/location.ts";
import type { ComponentContext, DatasetContents } from "./context.ts";
import { DATASET_VERSION } from "./examples.ts";

export interface ComponentJob<G extends Graph = Graph> {
  readonly graph: G;
  /** Where it lists skipped elements, if there are any. */
  readonly rejectsFile: string;
  /** Runs on the driver. Moves the output into the artifact, and returns the call's result. */
  conclude(finished: Finished<G>, reporter: Reporter): Promise<unknown>;
}

/** Identifies a job: its component, and its index among that component's jobs. */
export interface JobSite {
  name: string;
  output: FileHandle;
  number: number;
  context: ProgramContext;
}

export type JobMaker = (site: JobSite) => ComponentJob | Promise<ComponentJob>;

/** The methods of a context that run jobs. */
export function jobMethods(
  run: (make: JobMaker) => Promise<unknown>,
): Pick<ComponentContext, "collect" | "writeDataset" | "writeSinks"> {
  return {
    collect: (given: unknown) => run((site) => collectJob(given, site)) as never,
    writeDataset: (given) => run((site) => datasetJob(given as DatasetContents, site)) as never,
    writeSinks: (given) => run((site) => sinksJob(given, site)) as never,
  };
}

function collectJob(given: unknown, { output, number }: JobSite): ComponentJob {
  const isOne = !isPlainObject(given);
  const sides = (isOne ? [["", given] as const] : Object.entries(given))
    .map(([name, collection]) =>
      [name, asList(checkCollection("collect", collection), "collect")] as const
    );
  if (sides.length === 0) throw new ShardlineError("collect needs at least one collection");
  const rejectsFile = output.join(`rejects-${number + 1}.jsonl`).location;
  return {
    graph: {
      plan: planFlow(sides.map(([, side]) => outletOf(side))),
      outline: sides.map(([name]) => name),
      stageLabels: { name: "collect", title: "Collecting", unit: "result" },
      stagesAfter: () => [],
    },
    rejectsFile,
    async conclude({ flow, job }) {
      await writeRejects(flow, job, rejectsFile);
      const lists = [];
      for (const [name, side] of sides) lists.push([name, await flow.sideValue(side, job)]);
      return isOne ? lists[0]![1] : Object.fromEntries(lists);
    },
  };
}

const ABOUT = ["description", "homepage", "citation", "license", "supervisedKeys"];

async function datasetJob(
  given: DatasetContents,
  { name, output, context }: JobSite,
): Promise<ComponentJob<DatasetGraph>> {
  checkOptionNames("writeDataset", given, [
    "features",
    "splits",
    "keepOrder",
    "fileFormat",
    "numShards",
    ...ABOUT,
  ]);
  const { features, splits, keepOrder, fileFormat = "tfrecord", numShards, ...about } = given;
  checkFileFormat("fileFormat", fileFormat);
  checkCount("numShards", numShards);
  if (!isPlainObject(splits)) {
    throw new ShardlineError(
      `writeDataset needs splits such as { train: … }, but got ${describeValue(splits)}`,
    );
  }
  const definition = { ...about, name, version: DATASET_VERSION, features, splits: () => splits };
  const { info, describe } = variantOf(defineDataset(definition) as DatasetDefinition, undefined);
  const variant: Variant = {
    info: { ...info, fileFormat },
    // The example generators infer their features in the same job.
    describe: features instanceof SideInput
      ? () => Promise.resolve({ features, splits })
      : describe,
  };
  const sharding = { fileFormat, numShards };
  // Order by key, but do not mark the published dataset as one that must stay unshuffled.
  const sorted = { ...variant, info: { ...variant.info, disableShuffling: keepOrder } };
  const staging = output.join(DATASET_VERSION).location;
  return {
    graph: await describeDataset(sorted, context, sharding),
    rejectsFile: joinLocation(staging, REJECTS_FILE),
    async conclude(finished, reporter) {
      const spec = await finalFeatures(finished, fileFormat, reporter);
      const staged = await stageDataset({ staging }, { variant, output: sharding }, finished, spec);
      await copyAll(
        [...staged.unstaged].map(([file, from]) => [from, joinLocation(staging, file)]),
      );
      reporter.log(["Splits", ...formatSplits(staged.info.splits)].join("\n"));
    },
  };
}

function sinksJob(given: unknown, { output }: JobSite): ComponentJob<PipelineGraph> {
  const graph = sinksGraph(given, "Cannot run writeSinks");
  for (const { directory } of graph.sinks) {
    if (directory !== output.location && isWithin(output.location, directory)) continue;
    throw new ShardlineError(
      `Cannot write to ${displayPath(directory)}: a component's sink needs a folder in its ` +
        'artifact, such as output.join("rows")',
    );
  }
  return {
    graph,
    rejectsFile: joinLocation(graph.sinks[0]!.directory, SINK_REJECTS),
    conclude: async (finished, reporter) => void await publishSinks(finished, reporter),
  };
}
