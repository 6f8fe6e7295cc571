import {
  ATTEMPTS,
  type Runner,
  type RunnerOptions,
  type Submission,
} from "../../src/engine/job/runner.ts";
import { lastToFirst, type Task } from "../../src/engine/job/stage.ts";
import { ShardlineError } from "../../src/platform/errors.ts";
import { formatBytes, plural } from "../../src/platform/text.ts";
import { MemoryWatch } from "./memory_watch.ts";
import { outOfMemory, Thread, ThreadDeath } from "./thread.ts";

/** Threads beyond these start when there is a task for them. */
const EAGER_THREADS = 2;

/** Runs tasks on this machine's threads, one stage after another. */
export class LocalRunner implements Runner {
  readonly #options: RunnerOptions;
  readonly #threads: Thread[] = [];
  #closed = false;

  constructor(options: RunnerOptions) {
    this.#options = options;
    for (let slot = 0; slot < Math.min(options.workers, EAGER_THREADS); slot++) {
      this.#threadIn(slot);
    }
  }

  #threadIn(slot: number): Thread {
    const thread = this.#threads[slot];
    return thread?.alive ? thread : this.#threads[slot] = new Thread(this.#options.maxWorkerBytes);
  }

  async run(submission: Submission): Promise<void> {
    const { job, spec, watcher, signal } = submission;
    const stop = (): void => void this.close();
    signal?.addEventListener("abort", stop);
    const memory = new MemoryWatch(
      () => this.#threads.length,
      this.#options.maxWorkerBytes,
      () => this.#threads.forEach((thread) => thread.stop(outOfMemory())),
    );
    for (const thread of this.#threads) thread.load(spec);
    try {
      for (const [number, stage] of job.stages.entries()) {
        signal?.throwIfAborted();
        const tasks = await job.tasks(number);
        watcher.stageStarted(stage, tasks);
        const pending = [];
        const kept = await job.manifests(number);
        for (const task of tasks) {
          const manifest = kept.get(task.index);
          if (manifest) watcher.taskFinished(task, manifest, "kept");
          else pending.push(task);
        }
        await this.#runStage(submission, pending, memory);
      }
      signal?.throwIfAborted();
    } finally {
      memory.close();
      signal?.removeEventListener("abort", stop);
    }
  }

  async #runStage(
    { spec, watcher }: Submission,
    tasks: Task[],
    memory: MemoryWatch,
  ): Promise<void> {
    const shared = lastToFirst(tasks);
    // A task that ran out of memory is retried alone, since a neighbour may have been the cause.
    const alone: Task[] = [];
    const deaths = new Map<Task, number>();
    let failed = false;

    const work = async (slot: number, queue: Task[]): Promise<void> => {
      for (let task; !failed && !this.#closed && (task = queue.pop());) {
        const current = task;
        try {
          const thread = this.#threadIn(slot);
          thread.load(spec);
          const manifest = await thread.run(
            task,
            (progress) => watcher.taskProgressed(current, progress),
          );
          watcher.taskFinished(task, manifest, "ran");
        } catch (error) {
          if (this.#closed) return;
          const attempts = (deaths.get(task) ?? 0) + 1;
          deaths.set(task, attempts);
          if (!(error instanceof ThreadDeath) || attempts === ATTEMPTS || !await memory.recovered) {
            failed = true;
            throw error instanceof ThreadDeath ? this.#gaveUp(task, attempts, error) : error;
          }
          watcher.taskRetried(task, error.message);
          (error.outOfMemory ? alone : queue).push(task);
        }
      }
    };
    const slots = Math.min(this.#options.workers, shared.length);
    await Promise.all(Array.from({ length: slots }, (_, slot) => work(slot, shared)));
    await work(0, alone);
  }

  #gaveUp(task: Task, attempts: number, death: ThreadDeath): ShardlineError {
    const advice = death.outOfMemory
      ? `\n  A worker may use ${
        formatBytes(this.#options.maxWorkerBytes)
      }, if the machine has it. ` +
        "Hold less at a time, or raise --max_worker_memory_mb"
      : "";
    return new ShardlineError(
      `Gave up on ${task.label} after ${
        plural(attempts, "attempt")
      }, because ${death.message}${advice}`,
    );
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#threads.map((thread) => thread.stop()));
  }
}
