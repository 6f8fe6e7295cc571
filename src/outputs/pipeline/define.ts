import { checkFunction } from "../../engine/graph/collection.ts";
import type { ProgramContext } from "../../sources/user_program.ts";
import type { Sink } from "../files/sink.ts";

/** What the function of a pipeline is given. */
export type PipelineContext = ProgramContext;

type Sinks = Sink | readonly Sink[];

/** Collections with the files that they are written to. */
export interface Pipeline {
  readonly kind: "pipeline";
  /** Runs on the driver and again on every worker, and must describe the same sinks each time. */
  readonly sinks: (context: PipelineContext) => Sinks | PromiseLike<Sinks>;
}

/** Defines a pipeline. A pipeline's file default-exports the result. */
export function definePipeline(sinks: Pipeline["sinks"]): Pipeline {
  checkFunction("definePipeline", sinks);
  return Object.freeze({ kind: "pipeline", sinks });
}
