import { ShardlineError, UsageError } from "../base/errors.ts";
import { displayPath } from "../base/text.ts";
import { remove, stat } from "../store/bytes.ts";
import { joinLocation, storeFor } from "../store/location.ts";
import { Lock } from "../store/lock.ts";
import { readBuildRecord } from "../tfds/extras.ts";
import { type DatasetInfo, readInfo } from "../tfds/metadata.ts";
import { formatReference } from "../tfds/names.ts";
import { type CodeSurvey, surveyCode } from "./code_survey.ts";
import { type AroundTasks, type Build, execute } from "./execute.ts";
import { type BuildOptions, settle } from "./options.ts";
import { placesOf } from "./places.ts";
import { publish, recordDefaultConfig, tidyAfterPublished, undoHalfPublished } from "./publish.ts";
import { Reporter } from "./reporter.ts";
import { formatSummary } from "./summary.ts";
import { findDatasetFile, importDefinition } from "./user_code.ts";
import { chooseConfigs, variantOf } from "./variant.ts";

const ADVICE = "Use --overwrite to replace it";

/** One dataset, or one config of it, that `build` made or found. */
export interface BuildResult extends DatasetInfo {
  readonly directory: string;
  /** Whether it was there already. */
  readonly reused: boolean;
}

/**
 * Builds a dataset, given as `name[/config][:version]`, a path or a file URL. Workers import its
 * file. Returns one result for each config.
 */
export function build(dataset: string | URL, options: BuildOptions = {}): Promise<BuildResult[]> {
  return buildWith(dataset, options, (run) => run());
}

export async function buildWith(
  dataset: string | URL,
  options: BuildOptions,
  aroundTasks: AroundTasks,
): Promise<BuildResult[]> {
  const settings = settle(options);
  const { path, config = options.config, version } = await findDatasetFile(dataset);
  const definition = await importDefinition(path);
  let survey: Promise<CodeSurvey> | undefined;
  const code = (): Promise<CodeSurvey> => survey ??= surveyCode(path);
  const results = [];
  for (const chosen of chooseConfigs(definition, { config, version })) {
    const started = performance.now();
    const variant = await variantOf(definition, chosen);
    const places = placesOf(settings.dataDir, variant.info);
    const reporter = new Reporter(options.quiet ?? false);
    try {
      const result = await buildOrReuse({
        path,
        variant,
        places,
        settings,
        reporter,
        code,
        aroundTasks,
      });
      reporter.say(formatSummary(result, settings.dataDir, (performance.now() - started) / 1000));
      results.push(result);
    } finally {
      reporter.close();
    }
  }
  return results;
}

async function buildOrReuse(build: Build): Promise<BuildResult> {
  const { variant, places, settings, reporter } = build;
  // Reuse needs no lock, so it works in a read-only data directory. A lock that is there belongs
  // to an overwrite, which is worth waiting for, or to a build that died before it had tidied up.
  const existing = await findReusable(build);
  if (existing && !await stat(places.lock)) return reuse(build, existing);

  const name = formatReference(variant.info);
  const lock = await Lock.acquire(places.lock, {
    signal: settings.signal,
    onWait: ({ pid, host }) =>
      reporter.say(`Waiting for process ${pid} on ${host}, which is building ${name}`),
  });
  try {
    await undoHalfPublished(places);
    const meanwhile = await findReusable(build);
    if (meanwhile) {
      await tidyAfterPublished(places);
      return await reuse(build, meanwhile);
    }
    reporter.say(`Building ${name}`);
    const info = await execute(build);
    if (!await lock.renew()) {
      throw new ShardlineError(`Cannot publish ${name}: another build has taken over`);
    }
    await recordDefaultConfig(settings.dataDir, variant);
    await publish(places);
    await remove(places.work);
    return { ...info, directory: places.directory, reused: false };
  } finally {
    await lock.release();
  }
}

async function findReusable(
  { places: { directory }, settings }: Build,
): Promise<DatasetInfo | undefined> {
  if (settings.overwrite) return undefined;
  const info = await readInfo(directory).catch((error: Error) => {
    throw error instanceof UsageError ? error : new ShardlineError(`${error.message}. ${ADVICE}`);
  });
  if (info) return info;
  for await (const _ of storeFor(directory).list(directory)) {
    // Another build may have published since the first look.
    const late = await readInfo(directory);
    if (late) return late;
    throw new ShardlineError(`${displayPath(directory)} holds files but no dataset. ${ADVICE}`);
  }
}

async function reuse({ places, reporter, code }: Build, info: DatasetInfo): Promise<BuildResult> {
  for (const { file } of info.splits.flatMap((split) => split.shards)) {
    if (await stat(joinLocation(places.directory, file))) continue;
    throw new ShardlineError(
      `Cannot reuse ${displayPath(places.directory)}: ${file} is missing. ${ADVICE}`,
    );
  }
  const record = await readBuildRecord(places.directory);
  if (record && record.code !== (await code()).digest) {
    reporter.warn(
      `The code of ${formatReference(info)} has changed since it was built. ` +
        "Use --overwrite to build it again, or give it a new version.",
    );
  }
  return { ...info, directory: places.directory, reused: true };
}
