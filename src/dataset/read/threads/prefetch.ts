import { unpackError } from "../../../platform/errors.ts";
import { MiB } from "../../../platform/text.ts";
import type { StepSpan } from "../order/order.ts";
import type { ReadResult } from "./task_runner.ts";

/**
 * No new task starts while the queued tasks are expected to use this much memory, unless fewer than
 * two are queued.
 */
const MOST_AHEAD = 512 * MiB;

export interface Prefetch<T extends ReadResult> {
  span: StepSpan;
  /** The initial estimate of one step's memory. `taskBytes` is the target for one task. */
  stepBytes: number;
  taskBytes(): number;
  mostSteps: number;
  /** How many steps to give a task that starts at `step`, when the target is about `count`. */
  fit(step: number, count: number): number;
  /** How many tasks may be under way or waiting for the consumer. */
  depth(): number;
  /** Called in step order. The function that it returns runs that span, or a part of it. */
  prepare(span: StepSpan): (part: StepSpan) => Promise<T>;
}

/**
 * Divides a span into tasks, runs some ahead of the consumer, and yields their results in order.
 * Tasks start small, so that the first result arrives quickly. Task sizes do not affect the order.
 */
export async function* prefetch<T extends ReadResult>(plan: Prefetch<T>): AsyncGenerator<T> {
  interface Running extends StepSpan {
    run(part: StepSpan): Promise<T>;
    /** The end of the span that `run` was prepared for. */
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
    // Avoid an unhandled rejection if the loop exits before it reaches this task.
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
