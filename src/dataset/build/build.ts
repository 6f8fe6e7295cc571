import { availableParallelism } from "node:os";
import { dryRun, type PlanFormat } from "../../engine/driver/dry_run.ts";
import type { AroundTasks } from "../../engine/driver/execute.ts";
import { Reporter } from "../../engine/driver/reporter.ts";
import { type Settings, settle } from "../../options/job_options.ts";
import { formatReference, trialsIn } from "../../outputs/tfds/names.ts";
import { createPool } from "../../platform/concurrency.ts";
import { checkWritable, joinLocation } from "../../storage/location.ts";
import { type BuildResult, buildTarget } from "./build_target.ts";
import { type BuildTarget, findTargets } from "./find.ts";
import { type BuildOptions, checkBuildOptions } from "./options.ts";
import { buildPathsOf } from "./paths.ts";
import { type DatasetProgram, loadDataset } from "./program.ts";

type Datasets = string | URL | readonly (string | URL)[];

/**
 * Builds datasets, each given as `name[/config][:version]`, the path or file URL of its code, or a
 * data file, pattern or folder. An empty list stands for the dataset of the current folder. Returns
 * one result for each config.
 */
export function build(datasets: Datasets, options: BuildOptions = {}): Promise<BuildResult[]> {
  return buildWith(datasets, options, (run) => run());
}

export async function buildWith(
  datasets: Datasets,
  given: BuildOptions,
  aroundTasks: AroundTasks,
): Promise<BuildResult[]> {
  const options = checked(given);
  const targets = await findTargets([datasets].flat(), options);
  const lanes = Math.min(options.numProcesses ?? 1, targets.length || 1);
  const { workers = Math.ceil(availableParallelism() / lanes) } = options;
  const memoryMb = options.memoryMb && Math.ceil(options.memoryMb / lanes);
  const shared = settle({ ...options, workers, memoryMb });
  async function buildOne({ recipe, code }: BuildTarget): Promise<BuildResult | undefined> {
    const program = await loadDataset(recipe);
    const { info } = program.variant;
    const settings = settingsFor(program, options, shared);
    const paths = buildPathsOf(settings.dataDir, info);
    const reporter = new Reporter(settings.quiet, lanes > 1 ? formatReference(info) : undefined);
    try {
      return await buildTarget({ program, code, options, settings, paths, reporter, aroundTasks });
    } finally {
      reporter.close();
    }
  }
  const results = await shared.runners.during(() => inLanes(targets, lanes, buildOne));
  return results.filter((result) => result !== undefined);
}

/** The stages that `build` would run, for each config. */
export async function dryBuild(
  datasets: string[],
  given: BuildOptions,
  format: PlanFormat,
): Promise<string> {
  const options = checked(given);
  const shared = settle(options);
  const plans = [];
  for (const { recipe } of await findTargets(datasets, options)) {
    const program = await loadDataset(recipe);
    const title = `${format === "mermaid" ? "%% " : ""}${formatReference(program.variant.info)}`;
    plans.push(`${title}\n${await dryRun(program, settingsFor(program, options, shared), format)}`);
  }
  return plans.join("\n");
}

function checked(given: BuildOptions): BuildOptions {
  const options = checkBuildOptions(given, (message) => new Reporter(true).warn(message));
  const { dataDir, downloadDir, extractDir } = settle(options);
  for (const folder of [dataDir, downloadDir, extractDir]) checkWritable(folder);
  return options;
}

function settingsFor(
  { variant: { info } }: DatasetProgram,
  options: BuildOptions,
  settings: Settings,
): Settings {
  const { dataDir, manualDir } = settings;
  return {
    ...settings,
    dataDir: options.maxExamplesPerSplit ? trialsIn(dataDir) : dataDir,
    manualDir: options.addNameToManualDir ? joinLocation(manualDir, info.name) : manualDir,
  };
}

/** After a failure, what has started is finished and nothing more starts. */
async function inLanes<T, R>(
  items: T[],
  lanes: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const failed = new AbortController();
  const pool = createPool(lanes, failed.signal);
  const attempt = (item: T): Promise<R> =>
    work(item).catch((error: unknown) => {
      failed.abort(error);
      throw error;
    });
  const results = items.map((item) => pool(() => attempt(item)));
  await Promise.allSettled(results);
  failed.signal.throwIfAborted();
  return Promise.all(results);
}
