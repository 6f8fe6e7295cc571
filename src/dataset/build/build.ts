import { dryRun, type PlanFormat } from "../../engine/driver/dry_run.ts";
import { Reporter } from "../../engine/driver/reporter.ts";
import { formatReference } from "../../outputs/tfds/names.ts";
import { mapAtOnce } from "../../platform/concurrency.ts";
import { onDriver, type ProgramSettings } from "../../sources/user_program.ts";
import { joinLocation } from "../../storage/location.ts";
import { buildTarget } from "./build_target.ts";
import type { BuildPolicy, BuildResult } from "./context.ts";
import { type BuildTarget, findTargets, type TargetSelection } from "./find.ts";
import { buildPathsOf } from "./paths.ts";
import { loadDataset } from "./program.ts";

export type Datasets = string | URL | readonly (string | URL)[];

/** The options of `build`, checked and divided by the part of the build that needs them. */
export interface BuildSettings {
  selection: TargetSelection;
  policy: BuildPolicy;
  /** For a trial, this is the folder of trials. */
  dataDir: string;
  addNameToManualDir: boolean;
  /** How many datasets or configs may be built at once. */
  numProcesses: number;
  settings(jobsAtOnce?: number): ProgramSettings;
}

/** Call it before the caller's first `await`, so that it can detect a file that builds itself. */
export async function buildDatasets(
  datasets: Datasets,
  given: BuildSettings,
): Promise<BuildResult[]> {
  const { selection, policy, dataDir } = given;
  const targets = await findTargets([datasets].flat(), selection);
  const jobsAtOnce = Math.min(given.numProcesses, targets.length || 1);
  const shared = given.settings(jobsAtOnce);
  async function buildOne({ recipe, code }: BuildTarget): Promise<BuildResult | undefined> {
    const program = await loadDataset(recipe);
    const { info } = program.variant;
    const settings = settingsFor(info.name, given, shared);
    const paths = buildPathsOf(dataDir, info);
    const reporter = new Reporter(shared.quiet, jobsAtOnce > 1 ? formatReference(info) : undefined);
    try {
      return await buildTarget({ program, code, policy, settings, dataDir, paths, reporter });
    } finally {
      reporter.close();
    }
  }
  const results = await shared.runners.during(() => mapAtOnce(targets, jobsAtOnce, buildOne));
  return results.filter((result) => result !== undefined);
}

/** The stages that `build` would run, for each config. */
export async function dryBuild(
  datasets: string[],
  given: BuildSettings,
  format: PlanFormat,
): Promise<string> {
  const shared = given.settings();
  const plans = [];
  for (const { recipe } of await findTargets(datasets, given.selection)) {
    const program = await loadDataset(recipe);
    const { info } = program.variant;
    const settings = settingsFor(info.name, given, shared);
    const plan = await dryRun(
      onDriver(program, settings, new Reporter(shared.quiet)),
      settings,
      format,
    );
    plans.push(`${format === "mermaid" ? "%% " : ""}${formatReference(info)}\n${plan}`);
  }
  return plans.join("\n");
}

/** The settings of one dataset, which may have its own subfolder of the manual folder. */
function settingsFor(
  name: string,
  { addNameToManualDir }: BuildSettings,
  settings: ProgramSettings,
): ProgramSettings {
  if (!addNameToManualDir) return settings;
  const { downloads } = settings;
  const manualDir = joinLocation(downloads.manualDir, name);
  return { ...settings, downloads: { ...downloads, manualDir } };
}
