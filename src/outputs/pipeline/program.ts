import { dirname } from "node:path";
import type { Graph } from "../../engine/driver/program.ts";
import { importModule, runUserCode } from "../../engine/driver/user_code.ts";
import { planFlow } from "../../engine/plan/plan.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, displayPath } from "../../platform/text.ts";
import type { UserProgram } from "../../sources/user_program.ts";
import { isWithin } from "../../storage/folders.ts";
import { outletOfSink, Sink, type SinkOutlet } from "../files/sink.ts";
import { writeFilesStage } from "../files/write_files.ts";
import type { Pipeline } from "./define.ts";

/** One pipeline as JSON. */
export interface PipelineRecipe {
  pipeline: string;
}

export interface PipelineGraph extends Graph {
  readonly sinks: readonly SinkOutlet[];
}

export async function loadPipeline(recipe: PipelineRecipe): Promise<UserProgram<PipelineGraph>> {
  const path = recipe.pipeline;
  const { default: exported } = await importModule(path);
  if (Object(exported).kind !== "pipeline") {
    const advice = "splits" in Object(exported)
      ? ". Use build for a dataset"
      : Object(exported).kind === "workflow"
      ? ". Use runWorkflow for a workflow"
      : "";
    throw new ShardlineError(
      `${displayPath(path)} must "export default definePipeline(() => [ … ])", ` +
        `but exports ${describeValue(exported)}${advice}`,
    );
  }
  const failure = `Cannot work out the sinks of ${displayPath(path)}`;
  return {
    name: displayPath(path),
    recipe,
    path,
    folder: dirname(path),
    async describe(context) {
      const given = await runUserCode(failure, () => (exported as Pipeline).sinks(context));
      return sinksGraph(given, failure);
    },
  };
}

/** Builds the graph of some sinks. `failure` starts the error message if `given` are not sinks. */
export function sinksGraph(given: unknown, failure: string): PipelineGraph {
  const sinks = checkSinks(given, failure);
  return {
    sinks,
    plan: planFlow(sinks),
    outline: sinks.map(({ identity }) => identity),
    stageLabels: { name: "sinks", title: "Filling sinks", unit: "element" },
    stagesAfter: (flow) => [writeFilesStage(flow, sinks)],
  };
}

function checkSinks(given: unknown, failure: string): SinkOutlet[] {
  const list = [given].flat();
  if (list.length === 0 || !list.every((sink) => sink instanceof Sink)) {
    const found = list.length === 0 ? given : list.find((sink) => !(sink instanceof Sink));
    throw new ShardlineError(
      `${failure}: expected sinks, such as [writeJsonl(collection, "out")], ` +
        `but found ${describeValue(found)}`,
    );
  }
  const sinks = list.map(outletOfSink);
  for (const [i, { directory }] of sinks.entries()) {
    const other = sinks.find((sink, j) => i !== j && isWithin(directory, sink.directory));
    if (!other) continue;
    throw new ShardlineError(
      `${failure}: two sinks write to ${displayPath(directory)}. Give each a folder of its own`,
    );
  }
  return sinks;
}
