import { totalmem } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import process from "node:process";
import { MiB } from "../../src/platform/text.ts";
import type { ThreadPool } from "../../src/platform/threads/pool.ts";
import { outOfMemory } from "../../src/platform/threads/worker_death.ts";
import type { TaskThread } from "./task_thread.ts";

const CHECK_MS = 100;
/** The memory that the runtime needs for an idle thread. */
const THREAD_BYTES = 96 * MiB;
/**
 * Stopped threads must free their memory within this time, and may grow by at most this much
 * meanwhile.
 */
const [RECOVERY_MS, RECOVERY_BYTES] = [5000, 1024 * MiB];

/**
 * Stops the threads before the system kills the whole process for using too much memory. Memory
 * cannot be measured per thread, so it compares the process with the sum of their limits.
 */
export class MemoryWatch {
  /**
   * Resolves when the stopped threads have freed their memory, or to `false` if one of them does
   * not stop.
   */
  recovered = Promise.resolve(true);
  readonly #timer: ReturnType<typeof setInterval>;

  constructor(pool: ThreadPool<TaskThread>, maxWorkerBytes: number) {
    const machine = 0.9 * Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
    const before = process.memoryUsage.rss();
    let recovering = false;
    this.#timer = setInterval(() => {
      const allowed = pool.threads.length * (maxWorkerBytes + THREAD_BYTES);
      const limit = Math.min(before + allowed, machine);
      if (recovering || process.memoryUsage.rss() <= limit) return;
      recovering = true;
      this.recovered = fallsBelow(limit).finally(() => recovering = false);
      pool.stop(outOfMemory());
    }, CHECK_MS);
  }

  close(): void {
    clearInterval(this.#timer);
  }
}

async function fallsBelow(limit: number): Promise<boolean> {
  const ceiling = process.memoryUsage.rss() + RECOVERY_BYTES;
  for (let waited = 0; waited < RECOVERY_MS; waited += CHECK_MS) {
    await sleep(CHECK_MS);
    const used = process.memoryUsage.rss();
    if (used <= limit || used > ceiling) return used <= limit;
  }
  return false;
}
