import manifest from "../../../package.json" with { type: "json" };
import { Reporter } from "../../engine/driver/reporter.ts";
import type { Host } from "../../engine/driver/runners.ts";
import type { JobOptions } from "../../options/job_options.ts";
import { undoHalfPublished, whileLocked } from "../../outputs/publisher.ts";
import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { digest, uniqueName } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, formatSeconds, formatTable, quote } from "../../platform/text.ts";
import { remove, stat, writeFile } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import { markFinished } from "../../storage/unfinished.ts";
import { isSubtype } from "./artifact.ts";
import {
  type ArtifactPlaces,
  artifactPlaces,
  replaceArtifact,
  type StoredArtifact,
} from "./artifact_folder.ts";
import type { Basis } from "./basis.ts";
import { type Component, internalsOf, outputTypeOf } from "./component.ts";
import type { Workflow } from "./define.ts";
import { driveComponent } from "./drive.ts";
import { DATASET_VERSION, ExamplesArtifact } from "./examples.ts";
import { paramSummaryOf } from "./params.ts";
import { WorkflowPlan } from "./plan.ts";
import { idOf, listContents, RECORD_FILE, writeRecord } from "./record.ts";

/** The outcome of one component. */
export interface ComponentResult {
  readonly name: string;
  /** Its artifact's folder. */
  readonly directory: string;
  /** Whether it was skipped because its artifact was up to date. */
  readonly skipped: boolean;
}

/** What a workflow did. */
export interface WorkflowResult {
  /** In the order in which they ran. */
  readonly components: readonly ComponentResult[];
}

/** Runs a workflow. `path` may be absent if no component has user code. */
export async function runWorkflowWith(
  workflow: Workflow,
  path: string | undefined,
  options: JobOptions,
  host: Host,
): Promise<WorkflowResult> {
  const started = performance.now();
  const plan = await WorkflowPlan.of(workflow, path, options, host);
  const { signal } = options;
  const reporter = new Reporter(plan.quiet);
  const waiting = { activity: `running ${workflow.name}`, reporter, signal };
  const components: ComponentResult[] = [];
  const lock = joinLocation(plan.root, ".workflow.lock");
  await plan.runners.during(() =>
    whileLocked(lock, waiting, async (confirm) => {
      for (const component of workflow.components) {
        signal?.throwIfAborted();
        components.push(await bringUpToDate({ plan, component, confirm }));
      }
    })
  );
  if (path !== undefined) {
    const rows = components.map((
      { name, skipped, directory },
    ) => [name, skipped ? "up to date" : "made", displayPath(directory)]);
    const time = formatSeconds((performance.now() - started) / 1000);
    reporter.log([`Ran ${workflow.name} in ${time}`, ...formatTable(rows)].join("\n"));
  }
  return { components };
}

interface ComponentRun {
  plan: WorkflowPlan;
  component: Component;
  confirm(): Promise<void>;
}

async function bringUpToDate(componentRun: ComponentRun): Promise<ComponentResult> {
  const { plan, component } = componentRun;
  const { name } = component;
  const places = artifactPlaces(plan.root, name);
  const reporter = new Reporter(plan.settingsOf(component).quiet);
  try {
    await undoHalfPublished(places);
    const { basis, found, reason } = await plan.examine(component);
    if (reason) {
      if (plan.path) reporter.log(`Running ${name}${found ? `, because ${reason}` : ""}`);
    } else {
      for (const warning of found!.record.warnings) reporter.warn(warning);
      await markFinished(places.directory);
      await remove(places.work);
    }
    const stored = reason ? await make(componentRun, places, basis, reporter) : found!;
    plan.accept(component, stored);
    const { failure } = stored.record;
    if (failure === undefined) return { name, directory: places.directory, skipped: !reason };
    throw new ShardlineError(`${failure}\n  see ${displayPath(places.directory)}`);
  } catch (error) {
    if (error instanceof ShardlineError && plan.path && !plan.signal?.aborted) {
      error.message = `Component ${quote(name)} failed. ${error.message}`;
    }
    throw error;
  } finally {
    reporter.close();
  }
}

async function make(
  { plan, component, confirm }: ComponentRun,
  places: ArtifactPlaces,
  basis: Basis,
  reporter: Reporter,
): Promise<StoredArtifact> {
  const { staging, work, directory } = places;
  const { inputs } = paramSummaryOf(component);
  const settings = await plan.start(component);
  await remove(staging);
  // Create the folder now, in case the component starts a program that writes to it.
  await writeFile(joinLocation(staging, RECORD_FILE), "");
  const { files, listings, ...outcome } = await driveComponent({
    component,
    inputs: new Map(inputs.map((input) => [input, joinLocation(plan.root, input.name)])),
    places: { work, output: staging, directory },
    path: basis.code === undefined ? undefined : plan.path,
    folder: plan.folder,
    unlisted: plan.unlisted,
    code: {
      digest: digest([JSON.stringify({ ...basis, folders: undefined })]),
      stamps: basis.code ? plan.code.stamps : [],
    },
    mentioned: plan.code.slices.get(component)?.paths ?? [],
    settings,
    reporter,
  });
  settings.signal?.throwIfAborted();
  const promisesDataset = isSubtype(outputTypeOf(component), ExamplesArtifact);
  if (promisesDataset && !await stat(joinLocation(staging, DATASET_VERSION, INFO_FILE))) {
    throw new ShardlineError("Its output is an ExamplesArtifact, but it never called writeDataset");
  }
  const contents = await listContents(staging);
  const record = {
    workflow: plan.workflow.name,
    component: component.name,
    kind: internalsOf(component).definition.name,
    shardline: manifest.version,
    runner: plan.optionsOf(component).runner!,
    madeAt: new Date().toISOString(),
    run: uniqueName(),
    from: { ...basis, files, listings },
    contents,
    ...outcome,
  };
  await writeRecord(staging, record);
  await replaceArtifact(places, { workflow: record.workflow, reporter, confirm });
  return { record, changes: { edited: [] }, id: idOf(record, contents) };
}
