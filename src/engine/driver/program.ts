// What datasets and pipelines have in common: code that describes a graph, on the driver and again
// on every worker.

import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { folderOf } from "../../storage/folders.ts";
import { findChanged, type InputStamps } from "../../storage/input_log.ts";
import type { ItemList } from "../graph/source.ts";
import type { Answers, Replay } from "../job/answers.ts";
import { Job } from "../job/job.ts";
import type { Stage } from "../job/stage.ts";
import type { Flow } from "../plan/flow.ts";
import { type FlowPlan, outlineOf } from "../plan/plan.ts";
import { createFlow, type StageLabels } from "../plan/steps_stage.ts";

export interface Graph {
  readonly plan: FlowPlan;
  /**
   * Anything besides the plan that determines the output. It is JSON, and the same on every
   * machine.
   */
  readonly outline: unknown;
  /** The labels of the stage that feeds the final outlets. */
  readonly stageLabels: StageLabels;
  /** The stages that turn the output of the final outlets into files. */
  stagesAfter(flow: Flow): Stage[];
}

export interface Program<G extends Graph = Graph> {
  /** The name shown to the user. */
  readonly name: string;
  /** The JSON from which `src/load_job.ts` recreates this program. */
  readonly recipe: unknown;
  /** The user's file, if the program has code. */
  readonly path: string | undefined;
  /** The folder of the files that the user fetches by hand. Workers may read it. */
  readonly manualDir: string;
  /** How to get the files of the manual folder. Shown when one of them is missing. */
  readonly manualInstructions?: string;
  /** Builds the graph. Anything that may differ between machines must go through `answers`. */
  describe(answers: Answers): Promise<G>;
}

/** Everything that a worker needs in order to rebuild the driver's job. It is JSON. */
export interface JobSpec {
  recipe: unknown;
  /** The driver's stamps of the user's code, and of the files that the code read on import. */
  code: InputStamps;
  graphDigest: string;
  answersFolder: string;
  tasksFolder: string;
  manualDir: string;
  bufferBytes: number;
  maxRejects: number;
}

/** The work directory, which holds the job's answers and tasks. */
export function workOf({ answersFolder }: JobSpec): string {
  return folderOf(answersFolder);
}

/** Throws if the user's code has changed since the driver imported it. */
export async function checkCode({ code }: JobSpec): Promise<void> {
  const changed = await findChanged(code);
  if (!changed) return;
  throw new ShardlineError(`${displayPath(changed)} changed during the build. Run it again`);
}

/** Equal for two graphs that would make the same output from the same input. */
export function digestOf({ plan, outline }: Graph): string {
  return digest([JSON.stringify([outline, outlineOf(plan)])]);
}

export function assembleJob(
  spec: JobSpec,
  graph: Graph,
  answers: Replay,
): { job: Job; flow: Flow } {
  const listings = graph.plan.sources.map((_, i): ItemList<unknown> => answers.items(i));
  const settings = {
    bufferBytes: spec.bufferBytes,
    maxRejects: spec.maxRejects,
    exclusiveThread: true,
  };
  const flow = createFlow(graph.plan, listings, settings, graph.stageLabels);
  return { job: new Job(spec.tasksFolder, [...flow.stages, ...graph.stagesAfter(flow)]), flow };
}
