import { type DatasetRecipe, loadDataset } from "./dataset/build/program.ts";
import { conversionJob, type ConversionSpec } from "./dataset/convert/job.ts";
import { assembleJob, checkCode, digestOf, type JobSpec } from "./engine/driver/program.ts";
import { Reporter } from "./engine/driver/reporter.ts";
import { Replay } from "./engine/job/answers.ts";
import type { Job } from "./engine/job/job.ts";
import { loadPipeline, type PipelineRecipe } from "./outputs/pipeline/program.ts";
import { ShardlineError } from "./platform/errors.ts";
import { displayPath } from "./platform/text.ts";
import { createDownloads } from "./sources/download/downloads.ts";
import { contextOf, type UserProgram } from "./sources/user_program.ts";
import type { ComponentRecipe } from "./workflows/workflow/recipe.ts";

type Recipe = DatasetRecipe | PipelineRecipe | ComponentRecipe;

async function loadProgram(recipe: Recipe): Promise<UserProgram> {
  if ("pipeline" in recipe) return loadPipeline(recipe);
  if (!("component" in recipe)) return loadDataset(recipe);
  return (await import("./workflows/workflow/replay.ts")).loadComponentJob(recipe);
}

/** Builds the driver's job in a worker, by importing the same code and replaying its answers. */
export async function loadJob(json: unknown): Promise<Job> {
  const spec = json as JobSpec | ConversionSpec;
  if ("conversion" in spec) return conversionJob(spec);
  const program = await loadProgram(spec.recipe as Recipe);
  await checkCode(spec);
  const answers = await Replay.load(spec.answersFolder);
  const reporter = new Reporter(true);
  const downloads = createDownloads(answers, spec.manualDir, (message) => reporter.warn(message));
  const graph = await program.describe(contextOf(program.folder, answers, downloads));
  if (digestOf(graph) !== spec.graphDigest) {
    throw new ShardlineError(
      `A worker got other features, outputs or steps from ${
        displayPath(program.path ?? program.folder)
      } than the driver. ` +
        "Put what depends on time, randomness or the machine in once(name, fn)",
    );
  }
  return assembleJob(spec, graph, answers).job;
}
