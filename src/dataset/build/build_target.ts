// Builds one dataset, or one config of it.

import { describeOnly, execute } from "../../engine/driver/execute.ts";
import { gatherReport, type Report, showReport } from "../../engine/driver/report.ts";
import { publish, type Sources, undoHalfPublished, whileLocked } from "../../outputs/publisher.ts";
import { REJECTS_FILE } from "../../outputs/tfds/extras.ts";
import { type DatasetInfo, readInfo } from "../../outputs/tfds/metadata.ts";
import { formatReference } from "../../outputs/tfds/names.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { onDriver } from "../../sources/user_program.ts";
import { remove, stat } from "../../storage/bytes.ts";
import { isInBucket } from "../../storage/folders.ts";
import { joinLocation } from "../../storage/location.ts";
import { isMarkedUnfinished } from "../../storage/unfinished.ts";
import { withoutSteps } from "../infer/ingestion.ts";
import type { Build, BuildResult } from "./context.ts";
import { checkReusable, findExisting, refuseExisting, updateAbout } from "./existing.ts";
import { finalFeatures } from "./final_features.ts";
import { buildPathsOf } from "./paths.ts";
import { publishCopy } from "./publish_copy.ts";
import { cleanUpAfterPublish, recordDefaultConfig, stageDataset } from "./staging.ts";
import { formatSummary } from "./summary.ts";

export async function buildTarget(build: Build): Promise<BuildResult | undefined> {
  const started = performance.now();
  const { program, policy, reporter } = build;
  const { info } = program.variant;
  const name = formatReference(info);
  const { publishDir } = policy;
  if (publishDir && policy.skipIfPublished) {
    const { directory } = buildPathsOf(publishDir, info);
    const published = await readInfo(directory);
    if (published) {
      reporter.log(`Skipped ${name}, which is already published in ${directory}`);
      return { ...published, directory, reused: true };
    }
  }
  // Fail early if the bucket is missing or inaccessible, rather than after the build.
  if (publishDir && isInBucket(publishDir)) await stat(publishDir);
  if (policy.downloadOnly) {
    await fetchDownloads(build);
    reporter.log(`The downloads of ${name} are ready. Nothing was built.`);
    return undefined;
  }
  const result = await (policy.updateMetadataOnly ? update(build) : buildOrReuse(build));
  if (result.report) showReport(reporter, result.report, program.path !== undefined);
  reporter.log(formatSummary(result, build, (performance.now() - started) / 1000));
  if (publishDir) await publishCopy(build, publishDir);
  return result;
}

/** Runs `splits`, and with it the downloads, but no task. */
async function fetchDownloads({ program, settings, reporter }: Build): Promise<void> {
  await describeOnly(onDriver(program, settings, reporter), settings.signal);
}

function locked<T>(
  { program, paths, reporter, settings: { signal } }: Build,
  work: (confirm: () => Promise<void>) => Promise<T>,
): Promise<T> {
  const activity = `building ${formatReference(program.variant.info)}`;
  return whileLocked(paths.lock, { activity, reporter, signal }, async (confirm) => {
    await undoHalfPublished(paths);
    return work(confirm);
  });
}

function update(build: Build): Promise<BuildResult> {
  const { program, paths: { directory } } = build;
  return locked(build, async () => {
    if (!await readInfo(directory)) {
      throw new ShardlineError(
        `Cannot update ${formatReference(program.variant.info)}: ` +
          `it is not in ${displayPath(directory)}. Build it first`,
      );
    }
    await updateAbout(build);
    return { ...(await readInfo(directory))!, directory, reused: true };
  });
}

async function buildOrReuse(build: Build): Promise<BuildResult> {
  const { program: { variant, recipe }, paths, policy, settings, reporter } = build;
  const { directory } = paths;
  const isTrial = recipe.output.maxExamplesPerSplit !== undefined;
  async function findReusable(): Promise<DatasetInfo | undefined> {
    if (policy.failIfExists && !isTrial) await refuseExisting(build);
    return policy.overwrite || isTrial ? undefined : findExisting(build, directory);
  }
  async function reuse(info: DatasetInfo): Promise<BuildResult> {
    await checkReusable(build, directory, info);
    if (settings.downloads.registerChecksums) await fetchDownloads(build);
    return { ...info, directory, reused: true };
  }

  // Reuse needs no lock, so it works in a read-only data directory. If a lock exists, it belongs to
  // an overwrite, which is worth waiting for, or to a build that died before cleaning up. In a
  // bucket, checking without the lock could also see another build half published.
  if (!isInBucket(directory) || !await stat(paths.lock)) {
    const existing = await findReusable();
    if (existing && !await stat(paths.lock) && !await isMarkedUnfinished(directory)) {
      return reuse(existing);
    }
  }

  return locked(build, async (confirm) => {
    const meanwhile = await findReusable();
    if (meanwhile) {
      await cleanUpAfterPublish(paths);
      return reuse(meanwhile);
    }
    reporter.log(`Building ${isTrial ? "a trial of " : ""}${formatReference(variant.info)}`);
    const { unstaged, ...staged } = await runAndStage(build).catch((error: unknown) => {
      if (error instanceof ShardlineError && !build.program.path) {
        error.message = withoutSteps(error.message);
      }
      throw error;
    });
    await confirm();
    // Check again, because TFDS takes no lock and a deletion from a bucket cannot be undone.
    if (isInBucket(directory) && await findReusable()) {
      throw new ShardlineError(
        `Cannot publish ${formatReference(variant.info)}: another program has written it to ` +
          `${displayPath(directory)} meanwhile. Use --overwrite to replace that`,
      );
    }
    await recordDefaultConfig(build.dataDir, variant);
    await publish(paths, unstaged, confirm);
    await remove(paths.work);
    return { ...staged, directory, reused: false };
  });
}

function runAndStage(build: Build): Promise<DatasetInfo & { report: Report; unstaged: Sources }> {
  const { program: { variant, recipe: { output } }, code, settings, paths, reporter } = build;
  const program = onDriver(build.program, settings, reporter);
  return execute({ program, code, settings, reporter, work: paths.work }, async (finished) => {
    const features = await finalFeatures(finished, variant.info.fileFormat, reporter);
    const { info, unstaged } = await stageDataset(paths, { variant, output }, finished, features);
    const rejectsFile = joinLocation(paths.directory, REJECTS_FILE);
    return {
      ...info,
      unstaged,
      report: await gatherReport(finished.flow, finished.job, rejectsFile),
    };
  });
}
