import type { Flow } from "../flow.ts";
import { runChain, type StepTally } from "../fuse.ts";
import { type DistributionSummary, Metrics, recordInto } from "../metrics.ts";
import { gatherPieces } from "../piece_size.ts";
import { describeRoot, type PlannedOutlet } from "../plan.ts";
import type { Rejected } from "../rejects.ts";
import type { Piece } from "../source.ts";
import type { Stage } from "../stage.ts";

/** A piece, or a few neighbours, of one chain of one outlet. */
export interface StepsSpec {
  outlet: number;
  chain: number;
  /** The task's number among the outlet's. */
  part: number;
  pieces: Piece[];
}

export interface StepsResult {
  written: unknown;
  steps: StepTally[];
  rejected?: Rejected;
  counters: [string, number][];
  distributions: [string, DistributionSummary][];
}

export type StepsStage = Stage<StepsSpec, StepsResult, null>;

export type Heading = Pick<Stage, "name" | "title" | "unit">;

/** Runs the user's steps, fused, from sources and inlets to the outlets of one level. */
export function stepsStage(
  flow: Flow,
  outlets: readonly PlannedOutlet[],
  heading: Heading,
): StepsStage {
  return {
    ...heading,
    async plan(context) {
      const tasks = [];
      for (const { number: outlet, chains, within, outlet: { gathers } } of outlets) {
        let part = 0;
        for (const [number, chain] of chains.entries()) {
          const cut = await flow.cut(chain, context);
          const parts = gathers ? gatherPieces(cut) : cut.map((piece) => [piece]);
          for (const [i, pieces] of parts.entries()) {
            const label = `part ${i + 1} of ${parts.length} of ${describeRoot(chain.root)}`;
            tasks.push({
              label: within ? `${label}, ${within}` : label,
              weight: pieces.reduce((sum, { weight }) => sum + weight, 0),
              spec: { outlet, chain: number, part: part++, pieces },
            });
          }
        }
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
    if (spec.outlet === number) written[chains[spec.chain]!.input]!.push(result.written as Written);
  }
  return written;
}
