import { ShardlineError } from "../base/errors.ts";
import { displayPath } from "../base/text.ts";
import { Replay } from "../dataflow/answers.ts";
import { Job } from "../dataflow/job.ts";
import { scanStage } from "../dataflow/scan_stage.ts";
import { createDownloads, type DownloadSettings } from "../download/downloads.ts";
import { findChanged, type InputStamps } from "../store/input_log.ts";
import { buildGraph, type Graph } from "./graph.ts";
import { checkKeysStage } from "./stages/check_keys.ts";
import { encodeStage } from "./stages/encode.ts";
import { regroupStage } from "./stages/regroup.ts";
import { writeShardsStage, type WriteStage } from "./stages/write_shards.ts";
import { importDefinition } from "./user_code.ts";
import { chooseConfigs, type Variant, variantOf } from "./variant.ts";

/** All that a worker needs in order to hold the driver's job. It is JSON. */
export interface JobSpec {
  /** The dataset's file. */
  path: string;
  config?: string;
  /** The user's own code, and the files that it read on import, as the driver saw them. */
  code: InputStamps;
  graphDigest: string;
  answersFolder: string;
  tasksFolder: string;
  downloads: DownloadSettings;
  numShards?: number;
  bufferBytes: number;
}

export interface DatasetJob {
  job: Job;
  /** The last stage, whose results are published. */
  shards: WriteStage;
}

export function assembleJob(
  spec: JobSpec,
  variant: Variant,
  graph: Graph,
  answers: Replay,
): DatasetJob {
  const sources = graph.sources.map((source, i) => ({ ...source, items: answers.items(i) }));
  const { numShards, bufferBytes } = spec;
  const recipe = {
    features: variant.features,
    splits: graph.splits,
    sources,
    numShards,
    bufferBytes,
  };
  const scan = scanStage(sources);
  const encode = encodeStage(recipe, scan);
  const regroup = regroupStage(recipe, encode);
  const keys = checkKeysStage(recipe, regroup);
  const shards = writeShardsStage(recipe, keys);
  return { job: new Job(spec.tasksFolder, [scan, encode, regroup, keys, shards]), shards };
}

/** A worker's way to the job: it imports the same code and replays the driver's answers. */
export async function loadJob(spec: JobSpec): Promise<Job> {
  const { path } = spec;
  const definition = await importDefinition(path);
  const changed = await findChanged(spec.code);
  if (changed) {
    throw new ShardlineError(`${displayPath(changed)} changed during the build. Run it again`);
  }
  const variant = await variantOf(
    definition,
    chooseConfigs(definition, { config: spec.config })[0],
  );
  const answers = await Replay.load(spec.answersFolder);
  // A worker never downloads, so it has nothing to report.
  const downloads = createDownloads(answers, spec.downloads, { say() {}, warn() {} });
  const graph = await buildGraph(variant, { path, answers, downloads });
  if (graph.digest !== spec.graphDigest) {
    throw new ShardlineError(
      `A worker got other features, splits or steps from ${displayPath(path)} than the driver. ` +
        "Put what depends on time, chance or the machine in once(name, fn)",
    );
  }
  return assembleJob(spec, variant, graph, answers).job;
}
