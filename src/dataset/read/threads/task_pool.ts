import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { MiB } from "../../../platform/text.ts";
import { ThreadPool } from "../../../platform/threads/pool.ts";
import { type OpenJob, type ReadJob, TaskRunner, type Tasks } from "./task_runner.ts";
import { ReadingThread } from "./thread.ts";

const MOST_BY_DEFAULT = 8;
/** Below this size, reading on the main thread is faster than starting threads (about 100 ms). */
const [SMALL_READ_BYTES, SMALL_READ_MS] = [4 * MiB, 200];

/** All readers in the process share these threads, so a server needs none for each client. */
const pool = new ThreadPool(() => new ReadingThread());
/** The number of threads that each running loop uses, by job id. */
const claims = new Map<number, number>();
let nextJob = 0;

/**
 * Runs the tasks of one loop over a reader: on threads, or in the calling thread while there is
 * little work.
 */
export class ReadTaskPool {
  readonly #id = nextJob++;
  readonly #job: OpenJob;
  readonly #wanted: number;
  #here: TaskRunner | undefined;
  #msHere = 0;
  #closing: Promise<unknown> | undefined;

  /** `bytes` is about how much the loop will decode. */
  constructor(job: ReadJob, workers: number | undefined, bytes: number) {
    this.#job = { ...job, closed: new SharedArrayBuffer(4) };
    this.#wanted = workers ?? Math.min(availableParallelism(), MOST_BY_DEFAULT);
    if (workers !== undefined || bytes > SMALL_READ_BYTES) this.#claim();
  }

  /** The number of threads in use. 0 while tasks run in the calling thread. */
  get size(): number {
    return claims.get(this.#id) ?? 0;
  }

  /**
   * Scales down a task size of `bytes` when many loops run at once, to limit their total memory.
   */
  share(bytes: number): number {
    return bytes / Math.max(1, Math.min(8, claims.size / 2));
  }

  #claim(): void {
    claims.set(this.#id, this.#wanted);
    pool.fill(this.#wanted);
  }

  async run<Kind extends keyof Tasks>(kind: Kind, task: Tasks[Kind][0]): Promise<Tasks[Kind][1]> {
    // Yield to the event loop. Local reads are synchronous, so they would otherwise starve the rest
    // of the process.
    if (this.size === 0) await setImmediate();
    if (this.#closing) throw new Error("The read loop has exited");
    if (this.size === 0 && this.#msHere > SMALL_READ_MS) this.#claim();
    if (this.size > 0) {
      return await pool.leastBusy(this.size).run(this.#id, this.#job, kind, task) as Tasks[Kind][1];
    }
    const started = performance.now();
    const result = await (this.#here ??= new TaskRunner(this.#job))[kind](task as never);
    this.#msHere += performance.now() - started;
    return result;
  }

  /** Ends the threads that no other loop uses. */
  close(): Promise<unknown> {
    if (this.#closing) return this.#closing;
    Atomics.store(new Int32Array(this.#job.closed), 0, 1);
    claims.delete(this.#id);
    this.#closing = pool.shrinkTo([...claims.values()].reduce((a, b) => Math.max(a, b), 0));
    for (const thread of pool.threads) thread.closeJob(this.#id);
    return this.#closing;
  }
}
