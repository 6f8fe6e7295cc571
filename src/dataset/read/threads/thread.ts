import { ShardlineError } from "../../../platform/errors.ts";
import { Thread } from "../../../platform/threads/thread.ts";
import { WorkerDeath } from "../../../platform/threads/worker_death.ts";
import type { OpenJob, Tasks } from "./task_runner.ts";

/** A job is one loop over a reader. It is opened on a thread before its first task there. */
export type ReadRequest =
  | { job: number; open: OpenJob }
  | { job: number; close: true }
  | { job: number; kind: keyof Tasks; task: unknown };

/** One reading thread. It keeps the process alive only while it has a task. */
export class ReadingThread extends Thread<ReadRequest, unknown> {
  readonly #jobs = new Set<number>();

  constructor() {
    super(new URL("./worker.ts", import.meta.url), { unrefWhenIdle: true });
  }

  /** The task's buffers are transferred to the thread. */
  run(job: number, open: OpenJob, kind: keyof Tasks, task: unknown): Promise<unknown> {
    if (!this.#jobs.has(job)) this.#notify({ job, open });
    this.#jobs.add(job);
    return this.call({ job, kind, task }, { transfer: true }).catch((error: unknown) => {
      if (!(error instanceof WorkerDeath)) throw error;
      throw new ShardlineError(`A thread that was reading the dataset ${error.how}`);
    });
  }

  closeJob(job: number): void {
    if (this.#jobs.delete(job)) this.#notify({ job, close: true });
  }

  /** If the thread has died, the next task reports that. */
  #notify(request: ReadRequest): void {
    this.call(request).catch(() => {});
  }
}
