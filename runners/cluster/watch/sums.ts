// Sums that the page and the metrics both compute from a status.

import type { JobStatus, StageStatus, WorkerStatus } from "../coordinator/status.ts";

export const WORKER_STATES = ["working", "idle", "draining", "resting", "lost", "left"] as const;

export function sum<T>(items: readonly T[], value: (item: T) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}

export function isPresent({ state }: WorkerStatus): boolean {
  return state !== "lost" && state !== "left";
}

export function taskCount({ tasks }: StageStatus): number {
  return tasks.pending + tasks.running + tasks.finished + tasks.kept;
}

/** The tasks that need a worker. Those that a failed job left behind do not. */
export function backlogOf(job: JobStatus | null): { pending: number; running: number } {
  const stages = job?.state === "running" ? job.stages : [];
  return {
    pending: sum(stages, ({ tasks }) => tasks.pending),
    running: sum(stages, ({ tasks }) => tasks.running),
  };
}

/** The stages with their indices in the job, without those that had no tasks. */
export function neededStages(job: JobStatus | null): [index: number, stage: StageStatus][] {
  return [...(job?.stages ?? []).entries()]
    .filter(([, stage]) => stage.state !== "finished" || taskCount(stage) > 0);
}
