import { uniqueName } from "../base/digest.ts";
import { remove, stat, writeFile } from "../store/bytes.ts";
import { joinLocation, storeFor } from "../store/location.ts";
import {
  BUILD_RECORD_FILE,
  type BuildRecord,
  formatBuildRecord,
  offsetsFile,
  readBuildRecord,
} from "../tfds/extras.ts";
import { type DatasetInfo, featureFiles, formatInfo, INFO_FILE } from "../tfds/metadata.ts";
import { defaultConfigFile, shardName } from "../tfds/names.ts";
import type { DatasetJob } from "./job.ts";
import { type Places, tasksFolder } from "./places.ts";
import type { Variant } from "./variant.ts";

/** Lays the finished shards and the metadata out in the staging folder. The job stays intact. */
export async function stageDataset(
  { staging }: Places,
  { job, shards }: DatasetJob,
  { variant, splitNames, record }: { variant: Variant; splitNames: string[]; record: BuildRecord },
): Promise<DatasetInfo> {
  await remove(staging);
  const store = storeFor(staging);
  const bySplit = Map.groupBy(await job.finished(shards), ({ spec }) => spec.split);
  const splits = [];
  for (const [split, name] of splitNames.entries()) {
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
      });
      await store.copy(job.locate(result.records), joinLocation(staging, file));
      await store.copy(job.locate(result.offsets), joinLocation(staging, offsetsFile(file)));
      info.shards.push({ file, numExamples: spec.take });
      info.numExamples += spec.take;
      info.numBytes += result.numBytes;
    }
    splits.push(info);
  }
  const info = { ...variant.info, splits };
  const texts = featureFiles(variant.features)
    .set(BUILD_RECORD_FILE, formatBuildRecord(record))
    .set(INFO_FILE, formatInfo(info));
  for (const [name, text] of texts) {
    await writeFile(joinLocation(staging, name), text, { durable: true });
  }
  return info;
}

/** Renames the staged dataset into place. Whatever was there stays whole until then. */
export async function publish({ directory, staging, replaced }: Places): Promise<void> {
  const store = storeFor(directory);
  await remove(replaced);
  if (await stat(directory)) await store.move(directory, replaced);
  await store.move(staging, directory);
}

/** Puts the old dataset back if a build died between the two renames of `publish`. */
export async function undoHalfPublished({ directory, staging, replaced }: Places): Promise<void> {
  if (await stat(directory) || !await stat(replaced) || !await stat(staging)) return;
  await storeFor(directory).move(replaced, directory);
}

/** Removes the work behind the published dataset, but not that of an unfinished overwrite. */
export async function tidyAfterPublished(places: Places): Promise<void> {
  const record = await readBuildRecord(places.directory);
  if (record) await remove(tasksFolder(places, record.fingerprint));
  for await (const _ of storeFor(places.tasks).list(places.tasks)) return;
  await remove(places.work);
}

export async function recordDefaultConfig(dataDir: string, { definition }: Variant): Promise<void> {
  const config = definition.configs?.[0];
  if (!config) return;
  const file = defaultConfigFile(dataDir, definition.name);
  const draft = `${file}.${uniqueName()}.draft`;
  await writeFile(draft, `{"default_config_name": ${JSON.stringify(config.name)}}`, {
    durable: true,
  });
  await storeFor(file).move(draft, file);
}
