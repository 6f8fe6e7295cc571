import type { RunnerOptions } from "../../src/engine/job/runner.ts";
import type { Manifest, Progress, Task } from "../../src/engine/job/stage.ts";
import { formatTrace } from "../../src/platform/runtime/stack.ts";
import { Thread } from "../../src/platform/threads/thread.ts";

/**
 * A thread receives its job once, and then one task at a time. With a `prefix`, it runs an attempt
 * whose files have that prefix, and leaves the commit to the caller.
 */
export type TaskRequest = { job: unknown } | { task: Task; prefix?: string };

/** A thread that runs the tasks of one job. */
export class TaskThread extends Thread<TaskRequest, Manifest, Progress> {
  #loaded: Promise<void> | undefined;

  constructor({ workerScript, maxWorkerBytes }: RunnerOptions) {
    super(workerScript, { maxHeapBytes: maxWorkerBytes, formatTrace });
  }

  /**
   * Loads the job in the thread, unless it is already loaded. If loading fails, every task fails.
   */
  load(job: unknown): Promise<void> {
    return this.#loaded ??= this.call({ job }).then(() => {}, () => {});
  }

  run(task: Task, onProgress: (progress: Progress) => void, prefix?: string): Promise<Manifest> {
    return this.call({ task, prefix }, { onProgress });
  }
}
