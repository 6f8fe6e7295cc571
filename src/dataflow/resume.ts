import { remove, stat } from "../store/bytes.ts";
import { findChanged, type InputStamps } from "../store/input_log.ts";
import { storeFor } from "../store/location.ts";
import type { Job } from "./job.ts";
import { findJson } from "./records.ts";
import type { Manifest } from "./stage.ts";

/** What an earlier run of a job left. */
export interface Salvage {
  kept: number;
  /** Tasks that were committed, but whose manifest or files are not as they were written. */
  damaged: number;
  /** An input that a finished task read and that has changed. Nothing is kept then. */
  changedInput?: string;
}

/** Leaves only sound, finished tasks in a job's folder. Nothing else may be using it. */
export async function salvage(job: Job): Promise<Salvage> {
  const found: Salvage = { kept: 0, damaged: 0 };
  let earlierFinished = true;
  for (const stage of job.stages.keys()) {
    // A plan names the files of earlier attempts, so it cannot outlive any of them.
    const plan = earlierFinished ? await job.findPlan(stage) : undefined;
    if (!plan) {
      earlierFinished = false;
      await remove(job.locate(job.nameIn(stage)));
      continue;
    }
    const wanted = new Set<string>();
    for (const index of plan.tasks.keys()) {
      const manifest = await job.manifest({ stage, index });
      const inputs = manifest && await inputsIfIntact(job, manifest);
      if (!inputs) {
        earlierFinished = false;
        const commit = job.commitFile({ stage, index });
        if (await stat(commit)) {
          found.damaged++;
          await remove(commit);
        }
        continue;
      }
      // User code may have cached the file and used it in other tasks too, so all of them go.
      const changedInput = await findChanged(inputs);
      if (changedInput) {
        await remove(job.locate("."));
        return { kept: 0, damaged: 0, changedInput };
      }
      found.kept++;
      for (const [name] of manifest.files) wanted.add(name);
    }
    const folder = job.locate(job.nameIn(stage, "files"));
    for await (const file of storeFor(folder).list(folder)) {
      const name = job.nameIn(stage, "files", file.name);
      if (!wanted.has(name)) await remove(job.locate(name));
    }
  }
  return found;
}

async function inputsIfIntact(job: Job, manifest: Manifest): Promise<InputStamps | undefined> {
  for (const [name, size] of manifest.files) {
    if ((await stat(job.locate(name)))?.size !== size) return undefined;
  }
  return manifest.inputs ? findJson(job.locate(manifest.inputs)) : [];
}
