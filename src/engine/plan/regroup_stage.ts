import { planRegrouping, regroup, type Regrouping } from "../exchange/shuffle/regroup.ts";
import type { Run } from "../exchange/shuffle/run.ts";
import type { PlanContext, Stage } from "../job/stage.ts";
import type { PlannedOutlet } from "./plan.ts";
import { type StepsStage, writtenTo } from "./steps_task.ts";

/** The shared data is the runs of each parent of each outlet, keyed by the outlet's number. */
export type RegroupStage = Stage<
  Regrouping & { outlet: number; input: number },
  Run,
  Record<number, Run[][]>
>;

/** Merges the runs of each outlet that has too many. It has no tasks in a small job. */
export function regroupStage(
  outlets: readonly PlannedOutlet[],
  steps: StepsStage,
  bufferBytes: number,
): RegroupStage {
  return {
    name: "regroup",
    title: "Merging runs",
    unit: "element",
    async plan(context) {
      const finished = await context.finished(steps);
      const shared: Record<number, Run[][]> = {};
      const tasks = outlets.flatMap((planned) => {
        const { number: outlet, within, step } = planned;
        shared[outlet] = writtenTo<Run[]>(planned, finished).map((results) => results.flat());
        return shared[outlet].flatMap((runs, input) =>
          planRegrouping(runs, bufferBytes).map((regrouping) => ({
            label: `merging the runs of ${planned.outlet.within ? within : step.name}`,
            weight: regrouping.bytes,
            spec: { ...regrouping, outlet, input },
          }))
        );
      });
      return { tasks, shared };
    },
    async run({ outlet, input, start, end, range }, attempt) {
      const runs = attempt.shared[outlet]![input]!.slice(start, end);
      const run = await regroup({ folder: attempt, runs, range, bufferBytes }, attempt);
      attempt.count(run.count);
      return run;
    },
  };
}

/** The runs of each of an outlet's parents, once the stage is finished. */
export async function runsAfter(
  stage: RegroupStage,
  outlet: number,
  context: PlanContext,
): Promise<Run[][]> {
  const finished = await context.finished(stage);
  return (await context.sharedBy(stage))[outlet]!.map((original, input) => {
    const merged = finished.filter(({ spec }) => spec.outlet === outlet && spec.input === input);
    return merged.length > 0
      ? merged.map(({ result }) => result).filter((run) => run.count)
      : original;
  });
}
