import { setTimeout as sleep } from "node:timers/promises";
import type { Outcome } from "../../../src/engine/job/runner.ts";
import { createPool } from "../../../src/platform/concurrency.ts";
import { digest } from "../../../src/platform/digest.ts";
import type { Welcome } from "../protocol.ts";
import { responsiveClock } from "./clock.ts";
import type { EventLog } from "./event_log.ts";
import type { HostedJob } from "./hosted_job.ts";
import { Scheduler } from "./scheduler.ts";
import type { Status, WorkerStatus } from "./status.ts";
import type { WorkerRecord } from "./worker_record.ts";

const TICK_MS = 50;
/** How long to wait for workers to learn that the build has ended. */
const SHUTDOWN_GRACE_MS = 3000;
/** The live page polls more often than this. */
const PAGE_POLL_MS = 2000;

export interface CoordinatorOptions extends Welcome {
  version: string;
  maxBackups: number;
  eventLog: EventLog;
}

/** Runs one command's jobs, one at a time, on the connected workers. It does not depend on HTTP. */
export class Coordinator {
  readonly options: CoordinatorOptions;
  readonly scheduler: Scheduler;
  /** The running job. Workers can read its files only while it is set here. */
  job: HostedJob | undefined;
  #latest: HostedJob | undefined;
  #pageShownAt = -Infinity;
  readonly #inTurn = createPool(1);
  readonly #clock = responsiveClock();
  readonly #startedAt = Date.now() / 1000;
  readonly #timer: ReturnType<typeof setInterval>;

  constructor(options: CoordinatorOptions) {
    this.options = options;
    this.scheduler = new Scheduler({ ...options, clock: this.#clock });
    this.#timer = setInterval(() => this.scheduler.tick(), TICK_MS);
  }

  now(): number {
    return this.#clock();
  }

  run(job: HostedJob): Promise<void> {
    return this.#inTurn(async () => {
      this.job = this.#latest = job;
      this.scheduler.announce({ job: job.id });
      try {
        await job.run(this.scheduler);
        job.totals.end("finished");
      } catch (error) {
        job.totals.end("failed", error);
        throw error;
      } finally {
        this.job = undefined;
      }
    });
  }

  /**
   * If the command was stopped, workers are not notified. They keep waiting, as during an outage.
   */
  async close(outcome: Outcome): Promise<void> {
    const { scheduler } = this;
    const closedAt = this.now();
    if (outcome === "stopped") return clearInterval(this.#timer);
    scheduler.announce({ job: null, ended: outcome });
    // Do not wait for a worker that has missed its last heartbeats.
    const silenceMs = Math.min(SHUTDOWN_GRACE_MS, 1000 + 4 * scheduler.registry.size);
    const isReachable = ({ seenAt }: WorkerRecord): boolean => this.now() - seenAt < silenceMs;
    const until = closedAt + SHUTDOWN_GRACE_MS;
    while (this.now() < until && [...scheduler.registry.present()].some(isReachable)) {
      await sleep(5);
    }
    // If the live page is open, wait for one more poll so that it shows the outcome.
    while (this.#pageShownAt < closedAt && this.now() - this.#pageShownAt < PAGE_POLL_MS) {
      await sleep(5);
    }
    clearInterval(this.#timer);
  }

  notePageShown(): void {
    this.#pageShownAt = this.now();
  }

  status(): Status {
    const { version, eventLog: { events, totals } } = this.options;
    return {
      version,
      startedAt: this.#startedAt,
      now: Date.now() / 1000,
      job: this.#latest?.totals.status(this.scheduler.queue) ?? null,
      workers: this.scheduler.registry.all().map((worker) => this.#statusOf(worker)),
      events: [...events],
      totals: { ...totals },
    };
  }

  #statusOf(worker: WorkerRecord): WorkerStatus {
    const { hello: { name, runtime, threads }, leases } = worker;
    const now = this.now();
    const since = (time: number): number => (now - time) / 1000;
    const idle = now < worker.backOffUntil ? "resting" : "idle";
    return {
      // Hash the id, because anyone who has the real one can request the worker's leases.
      id: digest([worker.id]).slice(0, 12),
      name,
      runtime,
      state: worker.gone ?? (worker.draining ? "draining" : leases.length > 0 ? "working" : idle),
      slow: worker.slow,
      threads,
      joinedAt: Date.now() / 1000 - since(worker.joinedAt),
      lastSeenAt: Date.now() / 1000 - since(worker.seenAt),
      finishedTasks: worker.finished,
      failedTasks: worker.failed,
      rate: this.job?.totals.stages.find((stage) => stage.isRunning)?.rateOf(worker) ?? 0,
      leases: leases.map(({ task, startedAt, progress, backup }) => ({
        label: task.label,
        seconds: since(startedAt),
        ...progress,
        backup,
      })),
    };
  }
}
