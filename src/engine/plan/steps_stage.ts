import type { ItemList } from "../graph/source.ts";
import type { Stage } from "../job/stage.ts";
import { runChain } from "../steps/fuse.ts";
import { Metrics, recordInto } from "../steps/metrics.ts";
import { Flow, type FlowSettings } from "./flow.ts";
import { gatherPieces } from "./piece_size.ts";
import { describeRoot, type FlowPlan, type PlannedOutlet } from "./plan.ts";
import type { StepsSpec, StepsStage } from "./steps_task.ts";

export type StageLabels = Pick<Stage, "name" | "title" | "unit">;

/**
 * `listings` are in the order of the plan's sources. `last` labels the stage of the final outlets.
 */
export function createFlow(
  plan: FlowPlan,
  listings: readonly ItemList<unknown>[],
  settings: FlowSettings,
  last: StageLabels,
): Flow {
  return new Flow(plan, listings, settings, (flow, outlets, level) => {
    const title = `Stage ${level + 1} of ${plan.levels}`;
    const labels = level === plan.levels - 1 ? last : { name: "steps", title, unit: "element" };
    return stepsStage(flow, outlets, labels);
  });
}

/** Runs the user's steps, fused, from sources and inlets to the outlets of one level. */
function stepsStage(
  flow: Flow,
  outlets: readonly PlannedOutlet[],
  labels: StageLabels,
): StepsStage {
  return {
    ...labels,
    hasSkipped: ({ rejected }) => rejected !== undefined,
    countersOf: ({ counters }) => counters,
    async plan(context) {
      const tasks = [];
      for (
        const { number: outlet, chains, within, outlet: { prefersLargeTasks, limit } } of outlets
      ) {
        const own = [];
        for (const [number, chain] of chains.entries()) {
          const cut = await flow.cut(chain, context);
          const parts = limit
            ? [cut]
            : prefersLargeTasks
            ? gatherPieces(cut)
            : cut.map((piece) => [piece]);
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
      // When steps run inside another task's step, their metrics count toward that task.
      const outcome = await (flow.settings.exclusiveThread ? recordInto(metrics, run) : run());
      return {
        ...outcome,
        counters: [...metrics.counters],
        distributions: [...metrics.distributions],
      };
    },
  };
}
