import { inReverseStartOrder, type Task } from "../../../src/engine/job/stage.ts";
import { TaskFailures } from "./task_failures.ts";
import { TaskTimes } from "./task_times.ts";
import type { Lease, WorkerRecord } from "./worker_record.ts";

/**
 * The unfinished tasks of one stage, and the choice of a worker for each. It has no I/O or timer.
 */
export class TaskQueue {
  readonly #maxBackups: number;
  /** Tasks from index `#cheapest` on have had no attempt. The last is leased first. */
  readonly #fresh: Task[];
  #cheapest = 0;
  /** Tasks that have had attempts, none of which is running. */
  readonly #returned = new Set<Task>();
  readonly #running = new Map<Task, Lease[]>();
  readonly #failures = new Map<Task, TaskFailures>();
  readonly #pace = new TaskTimes();
  /** As of the last `findStragglers`. */
  #stragglers: Task[] = [];

  constructor(tasks: readonly Task[], maxBackups: number) {
    this.#fresh = inReverseStartOrder(tasks);
    this.#maxBackups = maxBackups;
  }

  get pending(): number {
    return this.#fresh.length - this.#cheapest + this.#returned.size;
  }

  get running(): ReadonlyMap<Task, readonly Lease[]> {
    return this.#running;
  }

  get hasOffers(): boolean {
    return this.pending + this.#stragglers.length > 0;
  }

  /** Chooses a worker's next task. The caller must `add` a lease on it. */
  take(worker: WorkerRecord, workers: () => Iterable<WorkerRecord>, now: number): Task | undefined {
    for (const task of this.#returned) {
      if (this.#failures.get(task)?.mayRunOn(worker, workers()) === false) continue;
      this.#returned.delete(task);
      return task;
    }
    if (now < worker.backOffUntil) return undefined;
    if (this.#cheapest < this.#fresh.length) {
      return worker.slow ? this.#fresh[this.#cheapest++] : this.#fresh.pop();
    }
    if (worker.slow) return undefined;
    const at = this.#stragglers.findIndex((task) =>
      this.#running.get(task)?.every(({ workerThread }) => workerThread.worker !== worker) &&
      !this.#failures.get(task)?.involves(worker)
    );
    return at < 0 ? undefined : this.#stragglers.splice(at, 1)[0];
  }

  add(lease: Lease): void {
    this.#running.set(lease.task, [...this.#running.get(lease.task) ?? [], lease]);
  }

  /** Ends an attempt that did not win. Returns whether its task must be leased again. */
  drop(lease: Lease): boolean {
    const others = this.#running.get(lease.task)!.filter((other) => other !== lease);
    if (others.length > 0) {
      this.#running.set(lease.task, others);
      return false;
    }
    this.#forget(lease.task);
    this.#returned.add(lease.task);
    return true;
  }

  /** Ends a task, and returns the attempts that lost. */
  win(winner: Lease, now: number): Lease[] {
    const { task, workerThread: { worker }, startedAt } = winner;
    const losers = this.#running.get(task)!.filter((lease) => lease !== winner);
    this.#forget(task);
    this.#failures.delete(task);
    const ms = now - startedAt;
    if (this.#pace.keepsPace(task, ms)) worker.slow = false;
    if (!worker.slow) this.#pace.record(task, ms);
    for (const loser of losers) {
      if (loser.startedAt < startedAt) loser.workerThread.worker.slow = true;
    }
    return losers;
  }

  #forget(task: Task): void {
    this.#running.delete(task);
    if (this.#stragglers.length > 0) this.#stragglers = this.#stragglers.filter((t) => t !== task);
  }

  failuresOf(task: Task): TaskFailures {
    const failures = this.#failures.get(task) ?? new TaskFailures(task);
    this.#failures.set(task, failures);
    return failures;
  }

  /** The error that ends the job, if a task has failed too often. */
  fatalError(
    workers: () => Iterable<WorkerRecord>,
    now: number,
    graceMs: number,
  ): Error | undefined {
    for (const task of this.#returned) {
      const error = this.#failures.get(task)?.fatalError(workers(), now, graceMs);
      if (error) return error;
    }
  }

  /** Backups wait until every task has had a first attempt, so they use only idle threads. */
  findStragglers(now: number): void {
    this.#stragglers = [];
    if (this.#cheapest < this.#fresh.length) return;
    for (const [task, leases] of this.#running) {
      if (leases.length > this.#maxBackups) continue;
      if (leases.every((lease) => this.#pace.lags(lease, now))) this.#stragglers.push(task);
    }
  }
}
