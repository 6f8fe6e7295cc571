// What runners have in common: the loop over a job's stages, and the loop that retries a task.

import type { Submission } from "../../src/engine/job/runner.ts";
import {
  inReverseStartOrder,
  type Manifest,
  type Progress,
  type Task,
} from "../../src/engine/job/stage.ts";
import { ShardlineError } from "../../src/platform/errors.ts";
import { plural } from "../../src/platform/text.ts";
import { WorkerDeath } from "../../src/platform/threads/worker_death.ts";

/** How many attempts a failing task gets, on any runner. */
export const ATTEMPTS = 3;

/** Starts the message of the error that ends a job when a task has no attempts left. */
export function gaveUpOn(task: Task, attempts: number): string {
  return `Gave up on ${task.label} after ${plural(attempts, "attempt")}`;
}

export interface StageTasks {
  number: number;
  tasks: Task[];
  /** The manifests of the tasks that an earlier run committed, by index. */
  kept: Map<number, Manifest | undefined>;
  /** The other tasks. */
  pending: Task[];
}

/** Calls `runPending` for each stage in turn, after reporting the stage and its kept tasks. */
export async function forEachStage(
  { job, watcher, signal }: Submission,
  runPending: (stage: StageTasks) => Promise<void>,
): Promise<void> {
  for (const [number, stage] of job.stages.entries()) {
    signal?.throwIfAborted();
    const [tasks, kept] = [await job.tasks(number), await job.manifests(number)];
    watcher.stageStarted(stage, tasks);
    const pending = [];
    for (const task of tasks) {
      const manifest = kept.get(task.index);
      if (manifest) watcher.taskFinished(task, manifest, "kept");
      else pending.push(task);
    }
    await runPending({ number, tasks, kept, pending });
  }
  signal?.throwIfAborted();
}

/** Where a runner makes its attempts. */
export interface Workers {
  /** How many tasks run at once. Each has a slot, numbered from 0. */
  count: number;
  /** Runs and commits a task. Only a `WorkerDeath` is retried. Any other error ends the job. */
  attempt(task: Task, slot: number, report: (progress: Progress) => void): Promise<Manifest>;
  /** Awaited before a retry. If it gives `false`, the job ends instead. */
  canRetry?(): Promise<boolean>;
  /** Added to the message when a task keeps running out of memory. */
  memoryAdvice?: string;
}

/** Runs all tasks of a job that are not committed yet, and retries those whose worker dies. */
export function runJob(submission: Submission, workers: Workers): Promise<void> {
  return forEachStage(submission, ({ pending }) => runTasks(submission, workers, pending));
}

async function runTasks(
  { watcher, signal }: Submission,
  workers: Workers,
  tasks: Task[],
): Promise<void> {
  const shared = inReverseStartOrder(tasks);
  // A task that ran out of memory is retried alone, since another task may have been the cause.
  const alone: Task[] = [];
  const deaths = new Map<Task, number>();
  let failed = false;

  async function runOne(task: Task, slot: number, queue: Task[]): Promise<void> {
    try {
      const report = (progress: Progress): void => watcher.taskProgressed(task, progress);
      watcher.taskFinished(task, await workers.attempt(task, slot, report), "ran");
    } catch (error) {
      if (signal?.aborted || failed) return;
      if (!(error instanceof WorkerDeath)) throw error;
      const attempts = (deaths.get(task) ?? 0) + 1;
      deaths.set(task, attempts);
      if (attempts === ATTEMPTS || await workers.canRetry?.() === false) {
        const advice = error.outOfMemory && workers.memoryAdvice
          ? `\n  ${workers.memoryAdvice}`
          : "";
        throw new ShardlineError(`${gaveUpOn(task, attempts)}, because ${error.message}${advice}`);
      }
      watcher.taskRetried(task, error.message);
      (error.outOfMemory ? alone : queue).push(task);
    }
  }

  async function drain(slot: number, queue: Task[]): Promise<void> {
    for (let task; !failed && !signal?.aborted && (task = queue.pop());) {
      await runOne(task, slot, queue).catch((error: unknown) => {
        failed = true;
        throw error;
      });
    }
  }

  const slots = Math.min(workers.count, shared.length);
  await Promise.all(Array.from({ length: slots }, (_, slot) => drain(slot, shared)));
  await drain(0, alone);
}
