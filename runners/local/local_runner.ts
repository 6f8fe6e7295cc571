import type { Runner, RunnerOptions, Submission } from "../../src/engine/job/runner.ts";
import { ShardlineError } from "../../src/platform/errors.ts";
import { formatBytes } from "../../src/platform/text.ts";
import { ThreadPool } from "../../src/platform/threads/pool.ts";
import { runJob } from "../shared/run_job.ts";
import { MemoryWatch } from "./memory_watch.ts";
import { TaskThread } from "./task_thread.ts";

/**
 * How many threads start immediately, and load while the driver prepares. The others start with
 * their first task.
 */
const EAGER_THREADS = 2;

/** Runs tasks on this machine's threads, one stage after another. */
export class LocalRunner implements Runner {
  readonly #options: RunnerOptions;
  readonly #pool: ThreadPool<TaskThread>;
  readonly #closed = new AbortController();

  constructor(options: RunnerOptions) {
    this.#options = options;
    this.#pool = new ThreadPool(() => new TaskThread(options));
    this.#pool.fill(Math.min(options.workers, EAGER_THREADS));
  }

  async run(submission: Submission): Promise<void> {
    const [pool, { workers, maxWorkerBytes }] = [this.#pool, this.#options];
    const { spec } = submission;
    const signal = AbortSignal.any([submission.signal ?? [], this.#closed.signal].flat());
    const stop = (): void => void pool.stop();
    signal.addEventListener("abort", stop);
    const memory = new MemoryWatch(pool, maxWorkerBytes);
    for (const thread of pool.threads) thread.load(spec);
    try {
      await runJob({ ...submission, signal }, {
        count: workers,
        attempt(task, slot, report) {
          const thread = pool.get(slot);
          thread.load(spec);
          return thread.run(task, report);
        },
        canRetry: () => memory.recovered,
        memoryAdvice: `A worker may use ${formatBytes(maxWorkerBytes)}, if the machine has it. ` +
          "Hold less at a time, or raise --max_worker_memory_mb",
      });
    } finally {
      memory.close();
      signal.removeEventListener("abort", stop);
    }
  }

  close(): Promise<void> {
    this.#closed.abort(new ShardlineError("The runner was closed"));
    return this.#pool.stop();
  }
}
