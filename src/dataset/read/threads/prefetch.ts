import { unpackError } from "../../../platform/errors.ts";
import { MiB } from "../../../platform/text.ts";
import type { StepSpan } from "../order/order.ts";
import type { ReadResult } from "./task_runner.ts";

/** No task starts while those ahead are expected to take this much, unless there is only one. */
const MOST_AHEAD = 512 * MiB;

export interface Prefetch<T extends ReadResult> {
  span: StepSpan;
  /** The first guess at the memory of a step, and what a task should come to. */
  stepBytes: number;
  taskBytes(): number;
  mostSteps: number;
  /** The steps of a task that starts at `step`, where about `count` would suit. */
  fit(step: number, count: number): number;
  /** How many tasks may be under way or waiting for the consumer. */
  depth(): number;
  /** Is called in the order of the steps. The function that it returns runs that span or a part. */
  prepare(span: StepSpan): (part: StepSpan) => Promise<T>;
}

/**
 * Cuts a span into tasks, runs some ahead of the consumer, and gives their outcomes in order. Tasks
 * start small, so that the first comes soon. Their sizes have no effect on the order.
 */
export async function* prefetch<T extends ReadResult>(plan: Prefetch<T>): AsyncGenerator<T> {
  interface Running extends StepSpan {
    run(part: StepSpan): Promise<T>;
    /** The end of what `run` is for. */
    end: number;
    outcome: Promise<T>;
  }
  const end = plan.span.step + plan.span.count;
  const queue: Running[] = [];
  let next = plan.span.step;
  let { stepBytes } = plan;
  let taskBytes = plan.taskBytes() / 16;

  const countAt = (step: number, end: number, most = plan.mostSteps): number =>
    Math.min(
      end - step,
      plan.fit(step, Math.max(1, Math.min(most, Math.floor(taskBytes / stepBytes)))),
    );

  function launch(run: Running["run"], span: StepSpan, end: number): Running {
    const outcome = run(span);
    // A loop may be left before it gets here.
    outcome.catch(() => {});
    return { ...span, run, end, outcome };
  }

  function refill(): void {
    let ahead = queue.reduce((sum, { count }) => sum + count, 0);
    while (
      next < end && queue.length < plan.depth() &&
      (queue.length < 2 || ahead * stepBytes < MOST_AHEAD)
    ) {
      const span = { step: next, count: countAt(next, end) };
      queue.push(launch(plan.prepare(span), span, next += span.count));
      ahead += span.count;
    }
  }

  for (refill(); queue.length > 0;) {
    const task = queue.shift()!;
    const outcome = await task.outcome;
    const { count, bytes, error } = outcome;
    if (!error) {
      stepBytes = count > 0 ? Math.max(1, bytes / count) : 4 * stepBytes;
      taskBytes = Math.min(plan.taskBytes(), 2 * taskBytes);
      const step = task.step + count;
      if (step < task.end) {
        const most = count < task.count ? Math.ceil(task.count / 4) : undefined;
        queue.unshift(launch(task.run, { step, count: countAt(step, task.end, most) }, task.end));
      }
      refill();
    }
    if (count > 0) yield outcome;
    if (error) throw unpackError(error);
  }
}
