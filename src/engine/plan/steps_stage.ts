import type { Piece } from "../graph/source.ts";
import type { Stage } from "../job/stage.ts";
import { runChain, type StepTally } from "../steps/fuse.ts";
import { type DistributionSummary, Metrics, recordInto } from "../steps/metrics.ts";
import type { Rejected } from "../steps/rejects.ts";
import type { Flow } from "./flow.ts";
import { gatherPieces } from "./piece_size.ts";
import { describeRoot, type PlannedOutlet } from "./plan.ts";

/** A piece, or a few neighbours, of one chain. */
export interface ChainPiece {
  chain: number;
  pieces: Piece[];
}

export interface StepsSpec {
  outlet: number;
  /** The task's number among the outlet's. */
  part: number;
  /** There are several only for an outlet with a limit, which has one parent. */
  chainPieces: ChainPiece[];
}

export interface StepsResult {
  written: unknown;
  steps: StepTally[];
  rejected?: Rejected;
  counters: [string, number][];
  distributions: [string, DistributionSummary][];
}

export type StepsStage = Stage<StepsSpec, StepsResult, null>;

export type StageLabels = Pick<Stage, "name" | "title" | "unit">;

/** Runs the user's steps, fused, from sources and inlets to the outlets of one level. */
export function stepsStage(
  flow: Flow,
  outlets: readonly PlannedOutlet[],
  heading: StageLabels,
): StepsStage {
  return {
    ...heading,
    hasSkipped: ({ rejected }) => rejected !== undefined,
    countersOf: ({ counters }) => counters,
    async plan(context) {
      const tasks = [];
      for (const { number: outlet, chains, within, outlet: { gathers, limit } } of outlets) {
        const own = [];
        for (const [number, chain] of chains.entries()) {
          const cut = await flow.cut(chain, context);
          const parts = limit ? [cut] : gathers ? gatherPieces(cut) : cut.map((piece) => [piece]);
          for (const [i, pieces] of parts.entries()) {
            const label = `part ${i + 1} of ${parts.length} of ${describeRoot(chain.root)}`;
            own.push({
              label: within ? `${label}, ${within}` : label,
              weight: pieces.reduce((sum, { weight }) => sum + weight, 0),
              spec: {
                outlet,
                part: own.length,
                chainPieces: [{ chain: number, pieces }],
              } as StepsSpec,
            });
          }
        }
        if (limit && own[0]) own[0].spec.chainPieces = own.flatMap(({ spec }) => spec.chainPieces);
        for (const task of limit ? own.slice(0, 1) : own) tasks.push(task);
      }
      return { tasks, shared: null };
    },
    async run(spec, attempt) {
      const metrics = new Metrics();
      const run = (): ReturnType<typeof runChain> => runChain(flow, spec, attempt);
      // Steps that run inside another task's step count toward that task.
      const outcome = await (flow.settings.ownThread ? recordInto(metrics, run) : run());
      return {
        ...outcome,
        counters: [...metrics.counters],
        distributions: [...metrics.distributions],
      };
    },
  };
}

/** What an outlet's tasks wrote, in order, for each of its parents. */
export function writtenTo<Written>(
  { number, outlet, chains }: PlannedOutlet,
  finished: readonly { spec: StepsSpec; result: StepsResult }[],
): Written[][] {
  const written = outlet.parents.map((): Written[] => []);
  for (const { spec, result } of finished) {
    if (spec.outlet !== number) continue;
    written[chains[spec.chainPieces[0]!.chain]!.input]!.push(result.written as Written);
  }
  return written;
}
