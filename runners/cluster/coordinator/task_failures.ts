// When a failing task is the task's fault, and not its workers'.

import { ATTEMPTS } from "../../../src/engine/job/runner.ts";
import type { Task } from "../../../src/engine/job/stage.ts";
import { ShardlineError, unpackError } from "../../../src/platform/errors.ts";
import { plural, quoteAll } from "../../../src/platform/text.ts";
import type { FailureReport } from "../protocol.ts";
import type { WorkerRecord } from "./worker_record.ts";

/** Workers vanish for many reasons, but one of them is a task that takes its machine down. */
const MAX_SILENCES = 10;
/** How long a failed task waits for a worker that has not loaded the job yet. */
const LOADING_MS = 600_000;

/** What went wrong with one task's attempts. */
export class TaskFailures {
  readonly #task: Task;
  /** The latest failure of each worker. */
  readonly #failures = new Map<WorkerRecord, FailureReport>();
  #attempts = 0;
  #silences = 0;
  #failedAt = 0;

  constructor(task: Task) {
    this.#task = task;
  }

  addFailure(member: WorkerRecord, failure: FailureReport, now: number): void {
    this.#failures.delete(member);
    this.#failures.set(member, failure);
    this.#attempts++;
    this.#failedAt = now;
  }

  addSilence(): void {
    this.#silences++;
  }

  involves(member: WorkerRecord): boolean {
    return this.#failures.has(member);
  }

  #hasUntried(members: Iterable<WorkerRecord>, evenLoading = false): boolean {
    for (const member of members) {
      if (!member.available || this.#failures.has(member)) continue;
      if (evenLoading || member.ready) return true;
    }
    return false;
  }

  /** A worker gets a second go only when every other has had a first. */
  suits(member: WorkerRecord, members: Iterable<WorkerRecord>): boolean {
    if (!this.#failures.has(member)) return true;
    return this.#attempts < ATTEMPTS && !this.#hasUntried(members);
  }

  /**
   * The error that ends the job, if it is time for that. One remote worker may just be broken, so
   * its word counts only after `graceMs` in which no other has come.
   */
  verdict(members: Iterable<WorkerRecord>, now: number, graceMs: number): Error | undefined {
    if (this.#silences >= MAX_SILENCES) {
      return new ShardlineError(
        `Gave up on ${this.#task.label}, because its worker fell silent ${
          plural(this.#silences, "time")
        }. It may need more memory than the workers have, or a longer --lease_seconds`,
      );
    }
    if (this.#attempts < ATTEMPTS) return undefined;
    const witnesses = [...this.#failures.keys()];
    const isPatient = now - this.#failedAt < LOADING_MS;
    if (witnesses.length < ATTEMPTS && this.#hasUntried(members, isPatient)) return undefined;
    const local = witnesses.find(({ local }) => local);
    if (witnesses.length === 1 && !local && now - this.#failedAt < graceMs) return undefined;

    const { error, died } = this.#failures.get(local ?? witnesses.at(-1)!)!;
    const attempts = plural(this.#attempts, "attempt");
    const where = quoteAll(witnesses.map(({ name }) => name));
    const gaveUp = `Gave up on ${this.#task.label} after ${attempts}`;
    if (died) return new ShardlineError(`${gaveUp}, because ${error.message}\n  on ${where}`);
    return unpackError({ ...error, message: `${error.message}\n${gaveUp}, on ${where}` });
  }
}
