import { allTasksFolder, type Finished, tasksFolder } from "../../engine/driver/execute.ts";
import { writeRejects } from "../../engine/driver/rejects.ts";
import type { DictSpec } from "../../features/spec.ts";
import { type Sources, stageFiles } from "../../outputs/publisher.ts";
import { LICENSE_FILE } from "../../outputs/tfds/about.ts";
import {
  BUILD_RECORD_FILE,
  formatBuildRecord,
  offsetsFile,
  readBuildRecord,
  REJECTS_FILE,
} from "../../outputs/tfds/extras.ts";
import {
  type DatasetInfo,
  featureFiles,
  formatInfo,
  INFO_FILE,
  METADATA_FILE,
} from "../../outputs/tfds/metadata.ts";
import { defaultConfigFile, shardName } from "../../outputs/tfds/names.ts";
import type { OutputOptions } from "../../outputs/tfds/output_options.ts";
import type { WriteStage } from "../../outputs/tfds/write_shards.ts";
import { remove, replaceFile, writeFile } from "../../storage/bytes.ts";
import { joinLocation, storeFor } from "../../storage/location.ts";
import { mapFiles } from "../../storage/many.ts";
import { markFinished } from "../../storage/unfinished.ts";
import { formatMetadata } from "../define/metadata.ts";
import type { BuildPaths } from "./paths.ts";
import type { DatasetGraph } from "./program.ts";
import type { Variant } from "./variant.ts";

/** Stages the finished shards and the metadata for `publish`. The job's files stay intact. */
export async function stageDataset(
  paths: Pick<BuildPaths, "staging">,
  { variant, output: { maxExamplesPerSplit } }: { variant: Variant; output: OutputOptions },
  { graph, flow, job, record }: Finished<DatasetGraph>,
  features: DictSpec,
): Promise<{ info: DatasetInfo; unstaged: Sources }> {
  const shards = job.stages.at(-1) as WriteStage;
  const files = new Map<string, string>();
  const bySplit = Map.groupBy(await job.finished(shards), ({ spec }) => spec.split);
  const splits = [];
  for (const [split, { name }] of graph.splits.entries()) {
    const written = bySplit.get(split)!;
    const info = {
      name,
      numExamples: 0,
      numBytes: 0,
      shards: [] as { file: string; numExamples: number }[],
    };
    for (const [index, { spec, result }] of written.entries()) {
      const file = shardName({
        dataset: variant.info.name,
        split: name,
        index,
        count: written.length,
        fileFormat: variant.info.fileFormat,
      });
      files.set(file, job.locate(result.records));
      if (result.offsets) files.set(offsetsFile(file), job.locate(result.offsets));
      info.shards.push({ file, numExamples: spec.take });
      info.numExamples += spec.take;
      info.numBytes += result.numBytes;
    }
    splits.push(info);
  }
  const info = { ...variant.info, splits };
  const texts = featureFiles(features)
    .set(BUILD_RECORD_FILE, formatBuildRecord({ ...record, maxExamplesPerSplit }, features))
    .set(INFO_FILE, formatInfo(info));
  if (info.license) texts.set(LICENSE_FILE, info.license);
  const metadata = await formatMetadata(graph.metadata, flow, job);
  if (metadata) texts.set(METADATA_FILE, metadata);
  const unstaged = await stageFiles(paths, files);
  const { staging } = paths;
  await writeRejects(flow, job, joinLocation(staging, REJECTS_FILE));
  await mapFiles(
    staging,
    texts,
    ([name, text]) => writeFile(joinLocation(staging, name), text, { durable: true }),
  );
  return { info, unstaged };
}

/** Removes the published dataset's intermediate files, but not those of an unfinished overwrite. */
export async function cleanUpAfterPublish(paths: BuildPaths): Promise<void> {
  await markFinished(paths.directory);
  const record = await readBuildRecord(paths.directory);
  if (record) await remove(tasksFolder(paths.work, record.fingerprint));
  const tasks = allTasksFolder(paths.work);
  for await (const _ of storeFor(tasks).list(tasks)) return;
  await remove(paths.work);
}

export async function recordDefaultConfig(
  dataDir: string,
  { info, defaultConfig }: Variant,
): Promise<void> {
  if (defaultConfig === undefined) return;
  const text = `{"default_config_name": ${JSON.stringify(defaultConfig)}}`;
  await replaceFile(defaultConfigFile(dataDir, info.name), text);
}
