import type { RunFolder, RunTarget } from "../exchange/shuffle/run.ts";

/** One piece of one stage. It is a small JSON value. */
export interface Task<Spec = unknown> {
  stage: number;
  index: number;
  /** Its cost relative to the stage's other tasks. 0 if unknown. */
  weight: number;
  /** Names it in a message. */
  label: string;
  spec: Spec;
}

/**
 * Sorts tasks in reverse start order, so that the next one is popped from the end. Tasks of unknown
 * size start first, then the largest, so that no long task is left running alone.
 */
export function inReverseStartOrder(tasks: readonly Task[]): Task[] {
  const size = ({ weight }: Task): number => weight || Number.MAX_VALUE;
  return tasks.toSorted((a, b) => size(a) - size(b) || b.index - a.index);
}

/** A stage's tasks, and the data that they share. Both must be JSON-serialisable. */
export interface Plan<Spec = unknown, Shared = unknown> {
  tasks: Omit<Task<Spec>, "stage" | "index">[];
  shared: Shared;
}

/** What the winning attempt at a task committed. */
export interface Manifest<Result = unknown> {
  result: Result;
  /** The examples or other elements that it handled. */
  count: number;
  /** The files that it wrote, relative to the job's folder. */
  files: [name: string, size: number][];
  /** The one of `files` that lists the inputs which user code read through handles. */
  inputs?: string;
  notes: string[];
}

/** How far a running task has come. */
export interface Progress {
  count: number;
  /** From 0 to 1. It stays 0 for a generator. */
  fraction: number;
}

export interface PlanContext extends RunFolder {
  /** The tasks of an earlier stage with their results, in order. */
  finished<Spec, Result>(
    stage: Stage<Spec, Result>,
  ): Promise<{ spec: Spec; result: Result }[]>;
  /** What an earlier stage's tasks had in common. */
  sharedBy<Shared>(stage: Stage<unknown, unknown, Shared>): Promise<Shared>;
}

/** One try at a task. Its files have names that no other attempt uses. */
export interface Attempt<Shared> extends RunTarget, PlanContext {
  readonly shared: Shared;
  /** Counts elements as handled. */
  count(elements: number): void;
  progress(fraction: number): void;
  note(message: string): void;
}

/** A set of independent tasks that starts once all earlier stages have finished. */
export interface Stage<Spec = unknown, Result = unknown, Shared = unknown> {
  readonly name: string;
  /** What the user sees while it runs, such as "Writing shards". */
  readonly title: string;
  /** What its attempts count, in the singular. */
  readonly unit: string;
  /** A pure function of the job and of earlier stages, so it can run anywhere. */
  plan(context: PlanContext): Promise<Plan<Spec, Shared>>;
  run(spec: Spec, attempt: Attempt<Shared>): Promise<Result>;
  /** Whether a task skipped bad elements. */
  hasSkipped?(result: Result): boolean;
  /** What a task added to the user's counters. */
  countersOf?(result: Result): [name: string, amount: number][];
}
