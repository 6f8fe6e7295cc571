import { totalmem } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import process from "node:process";
import { MiB } from "../../src/platform/text.ts";
import type { ThreadPool } from "../../src/platform/threads/pool.ts";
import { outOfMemory } from "../../src/platform/threads/worker_death.ts";
import type { TaskThread } from "./task_thread.ts";

const CHECK_MS = 100;
/** What the runtime needs for a thread before any task. */
const THREAD_BYTES = 96 * MiB;
/** Stopped threads must give their memory back this soon, and grow by no more than this. */
const [RECOVERY_MS, RECOVERY_BYTES] = [5000, 1024 * MiB];

/**
 * Stops the threads before the system has to stop the whole process. Memory cannot be measured for
 * one thread, so their limits are added up.
 */
export class MemoryWatch {
  /** Settles when stopped threads are gone. `false` means that one of them will not stop. */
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
  const most = process.memoryUsage.rss() + RECOVERY_BYTES;
  for (let waited = 0; waited < RECOVERY_MS; waited += CHECK_MS) {
    await sleep(CHECK_MS);
    const used = process.memoryUsage.rss();
    if (used <= limit || used > most) return used <= limit;
  }
  return false;
}
