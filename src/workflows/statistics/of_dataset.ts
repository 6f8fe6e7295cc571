// The statistics of any built dataset. They are kept in the cache, as a workflow of one component.

import { type Dataset, openDataset } from "../../dataset/read/dataset.ts";
import type { Host } from "../../engine/driver/runners.ts";
import type { JobOptions } from "../../options/job_options.ts";
import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { stat, statOfFile } from "../../storage/bytes.ts";
import { resolveCacheDir } from "../../storage/cache_dir.ts";
import { folderOf } from "../../storage/folders.ts";
import { realLocation } from "../../storage/local/paths.ts";
import { isOnServer, isRemote, joinLocation, nameOf, storeFor } from "../../storage/location.ts";
import { defineOwn } from "../workflow/component.ts";
import { defineWorkflow } from "../workflow/define.ts";
import { readRecord, RECORD_FILE } from "../workflow/record.ts";
import { runWorkflowWith } from "../workflow/run.ts";
import { StatisticsArtifact } from "./artifact.ts";
import { computeStatistics } from "./compute.ts";
import { type Statistics, STATISTICS_FILE } from "./statistics.ts";

const datasetStatistics = defineOwn({
  name: "datasetStatistics",
  output: StatisticsArtifact,
  async run({ directory, splits }: { directory: string; splits?: readonly string[] }, context) {
    const dataset = await openDataset(directory);
    await context.writeJson(
      STATISTICS_FILE,
      await computeStatistics(dataset, context.collect, splits),
    );
  },
});

/** Options of `shardline stats`. */
export interface StatsOptions extends JobOptions {
  cacheDir?: string | URL;
  splits?: readonly string[];
}

/** The cache folder of a dataset's statistics. A rebuilt dataset gets a different one. */
async function rootFor(
  directory: string,
  { cacheDir, splits = [] }: StatsOptions,
): Promise<string> {
  const { stamp } = await statOfFile(joinLocation(directory, INFO_FILE));
  // Leave out a URL's credentials and signature, which change while the dataset stays the same.
  const name = isRemote(directory) ? displayPath(directory) : realLocation(directory);
  const key = digest([name, stamp, ...splits]).slice(0, 32);
  return joinLocation(resolveCacheDir(cacheDir), "statistics-v1", key);
}

export async function statisticsOf(
  { directory }: Dataset,
  { cacheDir, splits, ...options }: StatsOptions,
  host: Host,
): Promise<Statistics> {
  const workflow = defineWorkflow({
    name: "stats",
    root: await rootFor(directory, { cacheDir, splits }),
    components: [datasetStatistics({ directory, splits }).named("stats")],
  });
  const { components } = await runWorkflowWith(workflow, undefined, options, host);
  return new StatisticsArtifact(components[0]!.directory).statistics();
}

/**
 * The sibling artifacts that `statisticsGen` computed from this dataset, if it is in a workflow.
 */
async function* madeInWorkflow(directory: string): AsyncGenerator<string> {
  const artifact = folderOf(directory);
  const made = !isOnServer(directory) && await readRecord(artifact);
  if (!made) return;
  const root = folderOf(artifact);
  const accept = (name: string, kind: string): boolean =>
    kind === "folder" ? /^\w+$/.test(name) : nameOf(name) === STATISTICS_FILE;
  for await (const { name } of storeFor(root).list(root, accept)) {
    const folder = folderOf(joinLocation(root, name));
    const record = await readRecord(folder);
    if (record?.kind === "statisticsGen" && record.from.inputs[0]?.run === made.run) yield folder;
  }
}

/**
 * Finds readable statistics that `stats` or a workflow has computed for the current build of a
 * dataset.
 */
export async function findStatistics(
  { directory }: Dataset,
): Promise<Statistics | undefined> {
  try {
    const cached = joinLocation(await rootFor(directory, {}), "stats");
    if (await stat(joinLocation(cached, RECORD_FILE))) {
      return await new StatisticsArtifact(cached).statistics();
    }
    for await (const folder of madeInWorkflow(directory)) {
      return await new StatisticsArtifact(folder).statistics();
    }
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
  }
}
