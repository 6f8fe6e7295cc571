import type { Manifest, Task } from "../../../src/engine/job/stage.ts";
import { quote } from "../../../src/platform/text.ts";
import {
  type BuildState,
  type FailureReport,
  type Heartbeat,
  holdMs,
  type LeaseRequest,
  type Offer,
  type Renewal,
} from "../protocol.ts";
import type { Clock } from "./clock.ts";
import type { EventLog } from "./event_log.ts";
import { TaskQueue } from "./task_queue.ts";
import type { Lease, WorkerRecord, WorkerThread } from "./worker_record.ts";
import { WorkerRegistry } from "./worker_registry.ts";

/** If a task has failed on only one remote worker, wait at most this long for another to try it. */
const GRACE_MS = 15_000;
/**
 * The total rate for all workers. Heartbeats also carry progress, so they are sent as often as this
 * allows.
 */
const HEARTBEATS_PER_SECOND = 500;

/** The unfinished tasks of one stage, with callbacks for what happens to them. */
export interface Round {
  tasks: readonly Task[];
  newPrefix(task: Task): string;
  started(lease: Lease): void;
  /** Called with the task's attempt that has made the most progress. */
  progressed(lease: Lease): void;
  /** `reason` completes "because …". */
  retried(task: Task, reason: string): void;
  /** The attempt has ended, and will never be committed. */
  abandoned(lease: Lease): void;
  /** Called once for each task. A failure ends the round. */
  commit(lease: Lease, manifest: Manifest): Promise<void>;
}

export interface SchedulerOptions {
  leaseMs: number;
  maxBackups: number;
  clock: Clock;
  eventLog: EventLog;
}

/**
 * Leases tasks to the threads that ask, and revokes the leases. Any request may arrive late or
 * twice. Timeouts are checked only in `tick`.
 */
export class Scheduler {
  readonly registry: WorkerRegistry;
  readonly #options: SchedulerOptions;
  readonly #leases = new Map<string, Lease>();
  /** The longest-waiting first. */
  readonly #waiting = new Set<WorkerThread>();
  #news: BuildState = { job: null };
  #current:
    | { round: Round; queue: TaskQueue; commits: Set<Promise<void>>; end(error?: unknown): void }
    | undefined;

  constructor(options: SchedulerOptions) {
    this.#options = options;
    this.registry = new WorkerRegistry(options.eventLog);
  }

  get queue(): TaskQueue | undefined {
    return this.#current?.queue;
  }

  announce(news: BuildState): void {
    this.#news = news;
    for (const workerThread of this.#waiting) this.#answer(workerThread);
  }

  /** Returns when every task is committed. However it ends, nothing is committed afterwards. */
  async run(round: Round, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (round.tasks.length === 0) return;
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const commits = new Set<Promise<void>>();
    const current = this.#current = {
      round,
      queue: new TaskQueue(round.tasks, this.#options.maxBackups),
      commits,
      end: (error?: unknown): void => {
        if (this.#current !== current) return;
        for (const lease of this.#leases.values()) this.#abandon(lease);
        this.#current = undefined;
        if (error === undefined) resolve();
        else reject(error);
      },
    };
    const abort = (): void => current.end(signal!.reason);
    signal?.addEventListener("abort", abort);
    this.#dispatch();
    try {
      await promise;
    } finally {
      signal?.removeEventListener("abort", abort);
      await Promise.all(commits);
    }
  }

  /** A long poll: resolves when there is a lease or news for the thread, or after a timeout. */
  ask(
    worker: WorkerRecord,
    { thread, turn, job }: LeaseRequest,
    left?: AbortSignal,
  ): Promise<Offer> {
    const now = worker.seenAt = this.#options.clock();
    const workerThread = worker.workerThread(thread);
    if (turn < workerThread.turn) return Promise.resolve(this.#news);
    this.#answer(workerThread);
    if (turn > workerThread.turn && workerThread.lease) this.#requeue(workerThread.lease);
    workerThread.turn = turn;
    if (workerThread.lease) return Promise.resolve(this.#offer(workerThread));
    if (this.#news.ended || job !== this.#news.job) return Promise.resolve(this.#news);
    return new Promise((answer) => {
      Object.assign(workerThread, { answer, waitingSince: now });
      this.#waiting.add(workerThread);
      this.#serve(workerThread, now);
      if (!workerThread.answer) return;
      left?.addEventListener(
        "abort",
        () => workerThread.answer === answer && this.#answer(workerThread),
      );
    });
  }

  heartbeat(worker: WorkerRecord, { leases, draining }: Heartbeat): Renewal {
    const { clock, leaseMs } = this.#options;
    worker.seenAt = clock();
    worker.draining ||= draining;
    const lost = [];
    for (const { id, ...progress } of leases) {
      const lease = this.#leases.get(id);
      if (lease?.workerThread.worker !== worker) lost.push(id);
      else {
        Object.assign(lease, { renewedAt: worker.seenAt, progress });
        const { queue, round } = this.#current!;
        const attempts = queue.running.get(lease.task)!;
        if (attempts.every((attempt) => attempt.progress.count <= progress.count)) {
          round.progressed(lease);
        }
      }
    }
    // A draining worker has stopped polling, and may have missed an offer. Requeue such leases.
    for (const lease of draining ? worker.leases : []) {
      if (!leases.some(({ id }) => id === lease.id)) this.#requeue(lease);
    }
    const spaced = Math.max(200, 1000 * this.registry.size / HEARTBEATS_PER_SECOND);
    return { ...this.#news, lost, nextMs: Math.min(spaced, leaseMs / 5) };
  }

  leave(worker: WorkerRecord): void {
    this.#remove(worker, "left");
    this.#dispatch();
  }

  /** Finds an active lease. */
  lease(id: string): Lease | undefined {
    return this.#leases.get(id);
  }

  /** The lease must be active, which means that this attempt is the first to finish and wins. */
  commit(lease: Lease, manifest: Manifest): Promise<void> {
    const { round, queue, commits, end } = this.#current!;
    this.#release(lease);
    for (const loser of queue.win(lease, this.#options.clock())) {
      this.#release(loser);
      round.abandoned(loser);
    }
    lease.workerThread.worker.noteSuccess();
    this.#options.eventLog.totals.commits++;
    const commit = round.commit(lease, manifest).catch(end).then(() => {
      commits.delete(commit);
      if (commits.size + queue.pending + queue.running.size === 0) end();
    });
    commits.add(commit);
    return commit;
  }

  fail(lease: Lease, failure: FailureReport): void {
    const { clock, eventLog } = this.#options;
    const { task, workerThread: { worker } } = lease;
    const { queue, round } = this.#current!;
    worker.noteFailure(clock());
    queue.failuresOf(task).addFailure(worker, failure, clock());
    eventLog.totals.failedAttempts++;
    eventLog.note("error", worker, `failed at ${task.label}: ${failure.error.message}`);
    if (!this.#abandon(lease) || this.#endIfTaskFailed()) return;
    const { died, error: { message } } = failure;
    const name = quote(worker.name);
    round.retried(task, died ? `${message}, on ${name}` : `it failed on ${name}: ${message}`);
    this.#dispatch();
  }

  /** Ends the current round, for a failure that no other attempt could avoid. */
  abort(error: unknown): void {
    this.#current?.end(error);
  }

  /** Call this many times a second. */
  tick(): void {
    const { clock, leaseMs } = this.#options;
    const now = clock();
    for (const lease of this.#leases.values()) {
      if (now - lease.renewedAt > leaseMs) this.#expire(lease);
    }
    for (const worker of this.registry.present()) {
      if (now - worker.seenAt > leaseMs) this.#remove(worker, "lost");
    }
    for (const workerThread of this.#waiting) {
      if (now - workerThread.waitingSince < holdMs(leaseMs)) break;
      this.#answer(workerThread);
    }
    if (this.#endIfTaskFailed()) return;
    this.queue?.findStragglers(now);
    this.#dispatch();
  }

  /** Ends the round if a task has failed too often, and returns whether it did. */
  #endIfTaskFailed(): boolean {
    const { clock, leaseMs } = this.#options;
    const graceMs = Math.min(GRACE_MS, leaseMs);
    const error = this.queue?.fatalError(() => this.registry.present(), clock(), graceMs);
    if (error) this.#current!.end(error);
    return error !== undefined;
  }

  #dispatch(): void {
    const now = this.#options.clock();
    for (const slow of [false, true]) {
      for (const workerThread of this.#waiting) {
        if (!this.queue?.hasOffers) return;
        if (workerThread.worker.slow === slow) this.#serve(workerThread, now);
      }
    }
  }

  #serve(workerThread: WorkerThread, now: number): void {
    if (!this.#current || !workerThread.worker.available) return;
    const { queue, round } = this.#current;
    const task = queue.take(workerThread.worker, () => this.registry.present(), now);
    if (!task) return;
    const lease = workerThread.lease = {
      id: crypto.randomUUID(),
      task,
      prefix: round.newPrefix(task),
      workerThread,
      backup: queue.running.has(task),
      startedAt: now,
      renewedAt: now,
      progress: { count: 0, fraction: 0 },
    };
    this.#leases.set(lease.id, lease);
    queue.add(lease);
    const { eventLog } = this.#options;
    eventLog.totals.leases++;
    if (lease.backup) {
      eventLog.totals.backups++;
      eventLog.note("backup", workerThread.worker, `began a backup of ${task.label}`);
    }
    round.started(lease);
    this.#answer(workerThread);
  }

  #offer({ lease }: WorkerThread): Offer {
    if (!lease) return this.#news;
    return { ...this.#news, lease: { id: lease.id, task: lease.task, prefix: lease.prefix } };
  }

  #answer(workerThread: WorkerThread): void {
    workerThread.answer?.(this.#offer(workerThread));
    workerThread.answer = undefined;
    this.#waiting.delete(workerThread);
  }

  #release(lease: Lease): void {
    this.#leases.delete(lease.id);
    lease.workerThread.lease = undefined;
  }

  /** Returns whether the task must be leased again. */
  #abandon(lease: Lease): boolean {
    const { queue, round } = this.#current!;
    this.#release(lease);
    round.abandoned(lease);
    return queue.drop(lease);
  }

  /** Ends a lease without counting it as a failure. */
  #requeue(lease: Lease): void {
    lease.progress = { count: 0, fraction: 0 };
    if (this.#abandon(lease)) this.#current!.round.progressed(lease);
  }

  #expire(lease: Lease): void {
    const { task, workerThread: { worker } } = lease;
    const { queue, round } = this.#current!;
    const { eventLog } = this.#options;
    eventLog.totals.expiredLeases++;
    eventLog.note("expired", worker, `let its lease on ${task.label} expire`);
    queue.failuresOf(task).addExpiry();
    if (this.#abandon(lease)) round.retried(task, `its lease on ${quote(worker.name)} expired`);
  }

  #remove(worker: WorkerRecord, how: "lost" | "left"): void {
    this.registry.remove(worker, how, this.#options.clock());
    for (const workerThread of worker.workerThreads.values()) {
      if (workerThread.lease && how === "lost") this.#expire(workerThread.lease);
      else if (workerThread.lease) this.#requeue(workerThread.lease);
      this.#answer(workerThread);
    }
  }
}
