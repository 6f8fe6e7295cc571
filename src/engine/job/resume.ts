import { remove } from "../../storage/bytes.ts";
import { findChanged, type InputStamps } from "../../storage/input_log.ts";
import { storeFor } from "../../storage/location.ts";
import { mapFiles } from "../../storage/many.ts";
import type { Job } from "./job.ts";
import { findJson } from "./records.ts";
import type { Manifest, Plan } from "./stage.ts";

/** What an earlier run of a job left. */
export interface ResumableWork {
  kept: number;
  /** The number of committed tasks whose manifest or files are damaged. */
  damaged: number;
  /** An input that a finished task read and that has changed. Nothing is kept then. */
  changedInput?: string;
}

/**
 * Removes everything but valid, finished tasks from a job's folder. No other process may be using
 * the folder.
 */
export async function findResumableWork(job: Job): Promise<ResumableWork> {
  const found: ResumableWork = { kept: 0, damaged: 0 };
  // Remove this first: workers that have outlived their driver commit only while it exists.
  await remove(job.runnerFolder);
  let earlierFinished = true;
  for (const stage of job.stages.keys()) {
    // A plan refers to the files of earlier stages, so it is discarded if any of their tasks must
    // run again.
    const plan: Plan | undefined = earlierFinished ? await job.findPlan(stage) : undefined;
    if (!plan) {
      earlierFinished = false;
      await remove(job.locate(job.nameIn(stage)));
      continue;
    }
    const { changedInput, kept, damaged } = await keepValidTasks(job, stage);
    // User code may have cached the file and used it in other tasks too, so discard all tasks.
    if (changedInput) {
      await remove(job.locate("."));
      return { kept: 0, damaged: 0, changedInput };
    }
    found.kept += kept;
    found.damaged += damaged;
    earlierFinished = kept === plan.tasks.length;
  }
  return found;
}

async function keepValidTasks(job: Job, stage: number): Promise<ResumableWork> {
  const found: ResumableWork = { kept: 0, damaged: 0 };
  const folder = job.locate(job.nameIn(stage, "files"));
  /** The sizes of the files that no valid manifest has listed so far. */
  const unclaimed = new Map<string, number>();
  for await (const { name, size } of storeFor(folder).list(folder)) {
    unclaimed.set(job.nameIn(stage, "files", name), size);
  }
  await remove(job.resultsFile(stage));
  await mapFiles(folder, await job.manifests(stage), async ([index, manifest]) => {
    if (found.changedInput) return;
    const inputs = manifest && await inputsIfIntact(job, manifest, unclaimed);
    if (!inputs) {
      found.damaged++;
      return await remove(job.commitFile({ stage, index }));
    }
    const changed = await findChanged(inputs);
    found.changedInput ??= changed;
    found.kept++;
    for (const [name] of manifest.files) unclaimed.delete(name);
  });
  if (found.changedInput) return found;
  await mapFiles(folder, unclaimed.keys(), (name) => remove(job.locate(name)));
  return found;
}

async function inputsIfIntact(
  job: Job,
  { files, inputs }: Manifest,
  sizes: Map<string, number>,
): Promise<InputStamps | undefined> {
  if (files.some(([name, size]) => sizes.get(name) !== size)) return undefined;
  return inputs ? await findJson(job.locate(inputs)) : [];
}

/** The files that the tasks of a finished job read through handles. */
export async function inputsOfTasks(job: Job): Promise<InputStamps> {
  const found: InputStamps[] = [];
  for (const stage of job.stages.keys()) {
    await mapFiles(job.locate("."), await job.manifests(stage), async ([, manifest]) => {
      if (manifest?.inputs) found.push(await findJson(job.locate(manifest.inputs)) ?? []);
    });
  }
  return found.flat();
}
