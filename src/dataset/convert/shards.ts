import { ownDigest } from "../../engine/driver/code_digest.ts";
import { allTasksFolder, type JobSettings, tasksFolder } from "../../engine/driver/execute.ts";
import type { Reporter } from "../../engine/driver/reporter.ts";
import { findResumableWork } from "../../engine/job/resume.ts";
import type { FileFormat } from "../../formats/file_formats.ts";
import type { Sources } from "../../outputs/publisher.ts";
import { offsetsFile, readBuildRecord } from "../../outputs/tfds/extras.ts";
import { INFO_FILE, type ShardInfo } from "../../outputs/tfds/metadata.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, plural } from "../../platform/text.ts";
import { remove, stat, statOfFile } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import { mapFiles } from "../../storage/many.ts";
import type { BuildPaths } from "../build/paths.ts";
import { conversionJob, type ConversionSpec, type ConvertStage } from "./job.ts";

export interface ShardConversion {
  /** The directory that is read. */
  source: string;
  outFileFormat: FileFormat;
  /** The paths of the output directory. The caller holds the lock. */
  paths: BuildPaths;
  overwrite: boolean;
  settings: JobSettings;
  reporter: Reporter;
}

/** A shard of the source, and the name that it is to have. */
export interface ShardPair extends ShardInfo {
  outFile: string;
}

/**
 * Converts shards, and returns where the new files are. What an earlier run finished from the same
 * input is kept.
 */
export async function convertShards(
  conversion: ShardConversion,
  from: FileFormat,
  shards: readonly ShardPair[],
): Promise<Sources> {
  const { source, outFileFormat: to, paths: { work }, settings, reporter } = conversion;
  const statInputs = (): Promise<{ size: number; stamp: string }[]> =>
    mapFiles(
      source,
      [...shards, { file: INFO_FILE }],
      ({ file }) => statOfFile(joinLocation(source, file)),
    );
  const stats = await statInputs();
  const plan: ConversionSpec["conversion"] = {
    directory: source,
    shards: shards.map(({ file, numExamples }, i) => ({ file, numExamples, size: stats[i]!.size })),
    from,
    to,
    // Offsets files need a build record, which holds the version of their format.
    withOffsets: to === "tfrecord" && await readBuildRecord(source) !== undefined,
  };
  const fingerprint = digest([await ownDigest(), JSON.stringify([plan, stats])]);
  const spec = { conversion: plan, tasksFolder: tasksFolder(work, fingerprint) };
  const job = conversionJob(spec);
  if (await stat(spec.tasksFolder)) {
    const { kept } = await findResumableWork(job);
    if (kept > 0) reporter.log(`Resuming with ${plural(kept, "finished shard")}`);
  } else await remove(allTasksFolder(work));

  const runner = await settings.runners.start(reporter);
  try {
    const { signal } = settings;
    await runner.run({ job, spec, watcher: reporter, signal });
  } finally {
    await runner.close();
  }
  if (JSON.stringify(await statInputs()) !== JSON.stringify(stats)) {
    throw new ShardlineError(`${displayPath(source)} changed while it was converted. Run it again`);
  }

  const files = new Map<string, string>();
  for (const [i, { result }] of (await job.finished(job.stages[0] as ConvertStage)).entries()) {
    const { outFile } = shards[i]!;
    if (result.offsets) files.set(offsetsFile(outFile), job.locate(result.offsets));
    files.set(outFile, job.locate(result.records));
  }
  return files;
}
