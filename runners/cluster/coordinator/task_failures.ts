// Decides when to give up on a failing task, because the task is at fault and not its workers.

import type { Task } from "../../../src/engine/job/stage.ts";
import { ShardlineError, unpackError } from "../../../src/platform/errors.ts";
import { plural, quoteAll } from "../../../src/platform/text.ts";
import { ATTEMPTS, gaveUpOn } from "../../shared/run_job.ts";
import type { FailureReport } from "../protocol.ts";
import type { WorkerRecord } from "./worker_record.ts";

/**
 * Give up after this many expired leases. Workers vanish for many reasons, but one of them is a
 * task that crashes its machine.
 */
const MAX_EXPIRIES = 10;
/** How long a failed task waits for a worker that has not loaded the job yet. */
const LOADING_MS = 600_000;

/** What went wrong with one task's attempts. */
export class TaskFailures {
  readonly #task: Task;
  /** The latest failure of each worker. */
  readonly #failures = new Map<WorkerRecord, FailureReport>();
  #attempts = 0;
  #expiries = 0;
  #failedAt = 0;

  constructor(task: Task) {
    this.#task = task;
  }

  addFailure(worker: WorkerRecord, failure: FailureReport, now: number): void {
    this.#failures.delete(worker);
    this.#failures.set(worker, failure);
    this.#attempts++;
    this.#failedAt = now;
  }

  addExpiry(): void {
    this.#expiries++;
  }

  involves(worker: WorkerRecord): boolean {
    return this.#failures.has(worker);
  }

  #hasUntried(workers: Iterable<WorkerRecord>, evenLoading = false): boolean {
    for (const worker of workers) {
      if (!worker.available || this.#failures.has(worker)) continue;
      if (evenLoading || worker.ready) return true;
    }
    return false;
  }

  /** A worker may retry a task only after every other worker has tried it. */
  mayRunOn(worker: WorkerRecord, workers: Iterable<WorkerRecord>): boolean {
    if (!this.#failures.has(worker)) return true;
    return this.#attempts < ATTEMPTS && !this.#hasUntried(workers);
  }

  /**
   * Returns the error that ends the job, if the task should be given up. A single remote worker may
   * itself be broken, so its failures count only if no other worker joins within `graceMs`.
   */
  fatalError(workers: Iterable<WorkerRecord>, now: number, graceMs: number): Error | undefined {
    if (this.#expiries >= MAX_EXPIRIES) {
      return new ShardlineError(
        `Gave up on ${this.#task.label}, because its worker stopped responding ${
          plural(this.#expiries, "time")
        }. It may need more memory than the workers have, or a longer --lease_seconds`,
      );
    }
    if (this.#attempts < ATTEMPTS) return undefined;
    const failedOn = [...this.#failures.keys()];
    const waitsForLoading = now - this.#failedAt < LOADING_MS;
    if (failedOn.length < ATTEMPTS && this.#hasUntried(workers, waitsForLoading)) return undefined;
    const local = failedOn.find(({ local }) => local);
    if (failedOn.length === 1 && !local && now - this.#failedAt < graceMs) return undefined;

    const { error, died } = this.#failures.get(local ?? failedOn.at(-1)!)!;
    const where = quoteAll(failedOn.map(({ name }) => name));
    const gaveUp = gaveUpOn(this.#task, this.#attempts);
    if (died) return new ShardlineError(`${gaveUp}, because ${error.message}\n  on ${where}`);
    return unpackError({ ...error, message: `${error.message}\n${gaveUp}, on ${where}` });
  }
}
