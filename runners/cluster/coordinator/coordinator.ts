import { setTimeout as sleep } from "node:timers/promises";
import type { Outcome } from "../../../src/engine/job/runner.ts";
import { createPool } from "../../../src/platform/concurrency.ts";
import { digest } from "../../../src/platform/digest.ts";
import type { Welcome } from "../protocol.ts";
import { wakingClock } from "./clock.ts";
import type { EventLog } from "./event_log.ts";
import type { HostedJob } from "./hosted_job.ts";
import { Scheduler } from "./scheduler.ts";
import type { Status, WorkerStatus } from "./status.ts";
import type { WorkerRecord } from "./worker_record.ts";

const TICK_MS = 50;
/** How long workers get to hear that the build has ended. */
const FAREWELL_MS = 3000;
/** The live page asks more often than this. */
const PAGE_POLL_MS = 2000;

export interface CoordinatorOptions extends Welcome {
  version: string;
  maxBackups: number;
  journal: EventLog;
}

/** Runs one command's jobs, one at a time, on whichever workers are there. It knows no HTTP. */
export class Coordinator {
  readonly options: CoordinatorOptions;
  readonly scheduler: Scheduler;
  /** Its files can be read while it is here. */
  job: HostedJob | undefined;
  #latest: HostedJob | undefined;
  #pageShownAt = -Infinity;
  readonly #inTurn = createPool(1);
  readonly #clock = wakingClock();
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
        job.tally.end("finished");
      } catch (error) {
        job.tally.end("failed", error);
        throw error;
      } finally {
        this.job = undefined;
      }
    });
  }

  /** Workers outlast a command that was stopped, as they do an outage. */
  async close(outcome: Outcome): Promise<void> {
    const { scheduler } = this;
    const closedAt = this.now();
    if (outcome === "stopped") return clearInterval(this.#timer);
    scheduler.announce({ job: null, ended: outcome });
    // One that has missed its last heartbeats is not waited for.
    const silenceMs = Math.min(FAREWELL_MS, 1000 + 4 * scheduler.registry.size);
    const mayHear = ({ seenAt }: WorkerRecord): boolean => this.now() - seenAt < silenceMs;
    const until = closedAt + FAREWELL_MS;
    while (this.now() < until && [...scheduler.registry.present()].some(mayHear)) await sleep(5);
    // Someone who is watching should see how it ended.
    while (this.#pageShownAt < closedAt && this.now() - this.#pageShownAt < PAGE_POLL_MS) {
      await sleep(5);
    }
    clearInterval(this.#timer);
  }

  notePageShown(): void {
    this.#pageShownAt = this.now();
  }

  status(): Status {
    const { version, journal: { events, totals } } = this.options;
    return {
      version,
      startedAt: this.#startedAt,
      now: Date.now() / 1000,
      job: this.#latest?.tally.status(this.scheduler.queue) ?? null,
      workers: this.scheduler.registry.all().map((member) => this.#statusOf(member)),
      events: [...events],
      totals: { ...totals },
    };
  }

  #statusOf(member: WorkerRecord): WorkerStatus {
    const { hello: { name, runtime, threads }, leases } = member;
    const now = this.now();
    const since = (time: number): number => (now - time) / 1000;
    const idle = now < member.restsUntil ? "resting" : "idle";
    return {
      // Whoever has the real one can ask for the worker's leases.
      id: digest([member.id]).slice(0, 12),
      name,
      runtime,
      state: member.gone ?? (member.draining ? "draining" : leases.length > 0 ? "working" : idle),
      slow: member.slow,
      threads,
      joinedAt: Date.now() / 1000 - since(member.joinedAt),
      lastSeenAt: Date.now() / 1000 - since(member.seenAt),
      finishedTasks: member.finished,
      failedTasks: member.failed,
      rate: this.job?.tally.stages.find((stage) => stage.isRunning)?.rateOf(member) ?? 0,
      leases: leases.map(({ task, startedAt, progress, backup }) => ({
        label: task.label,
        seconds: since(startedAt),
        ...progress,
        backup,
      })),
    };
  }
}
