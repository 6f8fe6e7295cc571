import { ShardlineError, UsageError } from "../base/errors.ts";
import { displayPath, quote, quoteAll } from "../base/text.ts";
import { SideInput } from "../dataflow/side_input.ts";
import { dryRun, type PlanFormat } from "../driver/dry_run.ts";
import { type AroundTasks, execute } from "../driver/execute.ts";
import type { Settings } from "../driver/options.ts";
import { publish, undoHalfPublished, whileLocked } from "../driver/publish.ts";
import { gatherReport, type Report, showReport } from "../driver/report.ts";
import { Reporter } from "../driver/reporter.ts";
import { formatFeatures } from "../read/describe.ts";
import { remove, stat } from "../store/bytes.ts";
import { joinLocation, storeFor } from "../store/location.ts";
import { readBuildRecord, REJECTS_FILE } from "../tfds/extras.ts";
import { type DatasetInfo, fileFormatsOf, readInfo } from "../tfds/metadata.ts";
import { formatReference } from "../tfds/names.ts";
import { findTargets, type Target } from "./find.ts";
import { type BuildOptions, settleBuild } from "./options.ts";
import { type Places, placesOf } from "./places.ts";
import { type DatasetProgram, loadDataset } from "./program.ts";
import { recordDefaultConfig, stageDataset, tidyAfterPublished } from "./publish.ts";
import { formatSummary } from "./summary.ts";

const ADVICE = "Use --overwrite to replace it";

/** One dataset, or one config of it, that `build` made or found. */
export interface BuildResult extends DatasetInfo {
  readonly directory: string;
  /** Whether it was there already. */
  readonly reused: boolean;
  /** What the steps did, unless it was reused. */
  readonly report?: Report;
}

interface Build extends Pick<Target, "code"> {
  program: DatasetProgram;
  places: Places;
  settings: Settings;
  overwrite: boolean;
  /** Whether the file format was asked for, and is not just the default. */
  namesFormat: boolean;
  reporter: Reporter;
  aroundTasks: AroundTasks;
}

/**
 * Builds a dataset, given as `name[/config][:version]`, the path or file URL of its code, or a data
 * file, pattern or folder. Returns one result for each config.
 */
export function build(dataset: string | URL, options: BuildOptions = {}): Promise<BuildResult[]> {
  return buildWith(dataset, options, (run) => run());
}

export async function buildWith(
  dataset: string | URL,
  options: BuildOptions,
  aroundTasks: AroundTasks,
): Promise<BuildResult[]> {
  const settings = settleBuild(options);
  const { overwrite = false } = options;
  const results = [];
  for (const { recipe, code } of await findTargets(dataset, options)) {
    const started = performance.now();
    const program = await loadDataset(recipe);
    const places = placesOf(settings.dataDir, program.variant.info);
    const reporter = new Reporter(settings.quiet);
    try {
      const build = { program, places, settings, overwrite, reporter, code, aroundTasks };
      const result = await buildOrReuse({ ...build, namesFormat: !!options.fileFormat });
      if (result.report) showReport(reporter, result.report, program.path !== undefined);
      reporter.say(formatSummary(result, settings.dataDir, (performance.now() - started) / 1000));
      results.push(result);
    } finally {
      reporter.close();
    }
  }
  return results;
}

/** Refuses data files that would share a name, since all but the first would be taken as built. */
export async function checkSeveral(datasets: string[], options: BuildOptions): Promise<void> {
  const owners = new Map<string, string>();
  for (const dataset of datasets.length > 1 ? datasets : []) {
    for (const { recipe } of await findTargets(dataset, options)) {
      if (!("ingestion" in recipe)) continue;
      const { name } = recipe.ingestion.info;
      const other = owners.get(name);
      if (other !== undefined) {
        throw new UsageError(
          `${quote(other)} and ${quote(dataset)} would both be named ${name}. ` +
            "To build several files as one dataset, give their folder, or a pattern in quotes",
        );
      }
      owners.set(name, dataset);
    }
  }
}

/** The stages that `build` would run, for each config. */
export async function dryBuild(
  dataset: string,
  options: BuildOptions,
  format: PlanFormat,
): Promise<string> {
  const settings = settleBuild(options);
  const plans = [];
  for (const { recipe } of await findTargets(dataset, options)) {
    const program = await loadDataset(recipe);
    const title = `${format === "mermaid" ? "%% " : ""}${formatReference(program.variant.info)}`;
    plans.push(`${title}\n${await dryRun(program, settings, format)}`);
  }
  return plans.join("\n");
}

async function buildOrReuse(build: Build): Promise<BuildResult> {
  const { program: { variant }, places, settings, reporter } = build;
  // Reuse needs no lock, so it works in a read-only data directory. A lock that is there belongs
  // to an overwrite, which is worth waiting for, or to a build that died before it had tidied up.
  const existing = await findReusable(build);
  if (existing && !await stat(places.lock)) return reuse(build, existing);

  const name = formatReference(variant.info);
  const waiting = { activity: `building ${name}`, reporter, signal: settings.signal };
  return whileLocked(places.lock, waiting, async (confirm) => {
    await undoHalfPublished(places);
    const meanwhile = await findReusable(build);
    if (meanwhile) {
      await tidyAfterPublished(places);
      return reuse(build, meanwhile);
    }
    reporter.say(`Building ${name}`);
    const staged = await runAndStage(build).catch((error: unknown) => {
      // Someone who gave only files has no steps to look at.
      if (error instanceof ShardlineError && !build.program.path) {
        error.message = error.message.replace(/\n {2}in step .*/, "").replace(
          /^Step "infer" failed on the combined result: /,
          "",
        ).replace(/^Step "\w+" failed on /, "Cannot read ");
      }
      throw error;
    });
    await confirm();
    await recordDefaultConfig(settings.dataDir, variant);
    await publish(places);
    await remove(places.work);
    return { ...staged, directory: places.directory, reused: false };
  });
}

function runAndStage(build: Build): Promise<DatasetInfo & { report: Report }> {
  const { program, places, reporter } = build;
  return execute({ ...build, work: places.work }, async (finished) => {
    const { graph, flow, job } = finished;
    let { features } = graph;
    if (features instanceof SideInput) {
      const inference = await flow.sideValue(features, job);
      features = inference.features;
      for (const note of inference.notes) reporter.note(note);
      reporter.say(["Features", ...formatFeatures(features)].join("\n"));
    }
    const info = await stageDataset(places, program.variant, finished, features);
    const rejectsFile = joinLocation(places.directory, REJECTS_FILE);
    return { ...info, report: await gatherReport(flow, job, rejectsFile) };
  });
}

async function findReusable(
  { program, places: { directory }, overwrite }: Build,
): Promise<DatasetInfo | undefined> {
  if (overwrite) return undefined;
  const { fileFormat } = program.variant.info;
  const info = await readInfo(directory, fileFormat).catch((error: Error) => {
    throw error instanceof UsageError ? error : new ShardlineError(`${error.message}. ${ADVICE}`);
  });
  if (info) return info;
  for await (const _ of storeFor(directory).list(directory)) {
    // Another build may have published since the first look.
    const late = await readInfo(directory, fileFormat);
    if (late) return late;
    throw new ShardlineError(`${displayPath(directory)} holds files but no dataset. ${ADVICE}`);
  }
}

async function reuse(
  { program, places, reporter, code, namesFormat }: Build,
  info: DatasetInfo,
): Promise<BuildResult> {
  const { fileFormat } = program.variant.info;
  if (info.fileFormat !== fileFormat) {
    const message =
      `${formatReference(info)} is already built as ${quoteAll(fileFormatsOf(info))}, not ${
        quote(fileFormat)
      }. ` +
      `Use convert_format --out_file_format ${fileFormat} to add that, or --overwrite to replace it`;
    if (namesFormat) throw new ShardlineError(message);
    reporter.warn(`${message}.`);
  }
  for (const { file } of info.splits.flatMap((split) => split.shards)) {
    if (await stat(joinLocation(places.directory, file))) continue;
    throw new ShardlineError(
      `Cannot reuse ${displayPath(places.directory)}: ${file} is missing. ${ADVICE}`,
    );
  }
  const record = await readBuildRecord(places.directory);
  if (record && record.code !== (await code()).digest) {
    reporter.warn(
      program.path
        ? `The code of ${formatReference(info)} has changed since it was built. ` +
          "Use --overwrite to build it again, or give it a new version."
        : `${formatReference(info)} was built from other files or with other flags. ` +
          "Use --overwrite to build it again, or --name to keep both.",
    );
  }
  return { ...info, directory: places.directory, reused: true };
}
