import type { Job } from "./job.ts";
import type { Manifest, Progress, Stage, Task } from "./stage.ts";

/** Hears what a runner does. */
export interface Watcher {
  /** Followed by `taskFinished` for each task, also for those that an earlier run finished. */
  stageStarted(stage: Stage, tasks: readonly Task[]): void;
  taskProgressed(task: Task, progress: Progress): void;
  taskFinished(task: Task, manifest: Manifest, how: "ran" | "kept"): void;
  taskRetried(task: Task, reason: string): void;
}

export interface Submission {
  /** The driver's own copy of the job. */
  job: Job;
  /** A JSON value from which `loadJob` makes the same job in any other thread or process. */
  spec: unknown;
  watcher: Watcher;
  signal?: AbortSignal;
}

/**
 * Decides where and when tasks run, and nothing else. `tests/runners/contract.ts` holds the
 * behaviour that every runner must have.
 */
export interface Runner {
  /** Returns once every task of every stage is committed. */
  run(submission: Submission): Promise<void>;
  /** Stops whatever still runs. Afterwards no task commits. */
  close(): Promise<void>;
}

export interface RunnerOptions {
  workers: number;
  /** A worker that uses more is stopped, and its task is tried again. */
  maxWorkerBytes: number;
}
