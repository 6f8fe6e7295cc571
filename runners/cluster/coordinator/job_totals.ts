import type { Manifest, Stage, Task } from "../../../src/engine/job/stage.ts";
import { messageOf } from "../../../src/platform/errors.ts";
import type { JobStatus, StageStatus } from "./status.ts";
import type { TaskQueue } from "./task_queue.ts";
import type { WorkerRecord } from "./worker_record.ts";

const seconds = (): number => Date.now() / 1000;

/** An unknown weight counts as one. */
const weightOf = ({ weight }: Task): number => weight || 1;

/** Adds up what one stage has done. */
class StageTotals {
  retries = 0;
  backups = 0;
  readonly #stage: Stage;
  readonly #counters: Map<string, number>;
  readonly #done = { finished: 0, kept: 0, count: 0, keptCount: 0, weight: 0 };
  readonly #countOf = new Map<WorkerRecord, number>();
  #planned = { tasks: 0, weight: 0 };
  #startedAt: number | undefined;
  #endedAt: number | undefined;

  constructor(stage: Stage, counters: Map<string, number>) {
    this.#stage = stage;
    this.#counters = counters;
  }

  start(tasks: readonly Task[]): void {
    this.#startedAt = seconds();
    const weight = tasks.reduce((sum, task) => sum + weightOf(task), 0);
    this.#planned = { tasks: tasks.length, weight };
  }

  /** A task without a `worker` was kept from an earlier run. */
  add(task: Task, { count, result }: Manifest, worker?: WorkerRecord): void {
    const done = this.#done;
    done[worker ? "finished" : "kept"]++;
    done.count += count;
    done.weight += weightOf(task);
    if (worker) this.#countOf.set(worker, (this.#countOf.get(worker) ?? 0) + count);
    else done.keptCount += count;
    for (const [name, amount] of this.#stage.countersOf?.(result) ?? []) {
      this.#counters.set(name, (this.#counters.get(name) ?? 0) + amount);
    }
  }

  end(): void {
    this.#endedAt = seconds();
  }

  get isRunning(): boolean {
    return this.#startedAt !== undefined && this.#endedAt === undefined;
  }

  get #seconds(): number {
    return this.#startedAt === undefined ? 0 : (this.#endedAt ?? seconds()) - this.#startedAt;
  }

  rateOf(worker: WorkerRecord): number {
    const running = worker.leases.reduce((sum, { progress }) => sum + progress.count, 0);
    return ((this.#countOf.get(worker) ?? 0) + running) / Math.max(this.#seconds, 0.001);
  }

  status(queue: TaskQueue | undefined): StageStatus {
    const { name, title, unit } = this.#stage;
    const { finished, kept, keptCount } = this.#done;
    let { count, weight } = this.#done;
    const attempts = this.isRunning ? queue?.running : undefined;
    for (const [task, leases] of attempts ?? []) {
      count += Math.max(...leases.map(({ progress }) => progress.count));
      weight += weightOf(task) * Math.max(...leases.map(({ progress }) => progress.fraction));
    }
    const running = attempts?.size ?? 0;
    const pending = this.#planned.tasks - finished - kept - running;
    const isFinished = this.#endedAt !== undefined && pending === 0;
    return {
      name,
      title,
      unit,
      state: this.#startedAt === undefined ? "waiting" : isFinished ? "finished" : "running",
      tasks: { pending, running, finished, kept },
      count,
      fraction: isFinished ? 1 : Math.min(1, weight / (this.#planned.weight || 1)),
      seconds: this.#seconds,
      rate: (count - keptCount) / Math.max(this.#seconds, 0.001),
      retries: this.retries,
      backups: this.backups,
    };
  }
}

/** Adds up what one job has done, for the status page and the metrics. */
export class JobTotals {
  readonly stages: StageTotals[];
  readonly #name: string;
  readonly #counters = new Map<string, number>();
  readonly #startedAt = seconds();
  #ending: Pick<JobStatus, "state" | "error" | "seconds"> | undefined;

  constructor(name: string, stages: readonly Stage[]) {
    this.#name = name;
    this.stages = stages.map((stage) => new StageTotals(stage, this.#counters));
  }

  end(state: JobStatus["state"], thrown?: unknown): void {
    const error = state === "failed" ? messageOf(thrown) : null;
    this.#ending = { state, error, seconds: seconds() - this.#startedAt };
  }

  status(queue: TaskQueue | undefined): JobStatus {
    return {
      name: this.#name,
      startedAt: this.#startedAt,
      ...this.#ending ?? { state: "running", error: null, seconds: seconds() - this.#startedAt },
      stages: this.stages.map((stage) => stage.status(queue)),
      counters: [...this.#counters.keys()].sort().map((name) => ({
        name,
        value: this.#counters.get(name)!,
      })),
    };
  }
}
