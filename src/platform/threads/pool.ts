import type { Thread } from "./thread.ts";
import type { WorkerDeath } from "./worker_death.ts";

type AnyThread = Pick<Thread<never, unknown>, "alive" | "pendingCalls" | "stop" | "exit">;

/** Threads in numbered slots. Each starts when it is first needed, and again after it has died. */
export class ThreadPool<T extends AnyThread> {
  readonly #start: () => T;
  readonly #threads: T[] = [];
  /** The pending shutdowns of threads that were replaced. */
  readonly #ending = new Set<Promise<void>>();

  constructor(start: () => T) {
    this.#start = start;
  }

  /** The threads that have been started, without those that were replaced or released. */
  get threads(): T[] {
    return this.#threads.filter(Boolean);
  }

  /** Returns the thread in a slot, starting one if the slot has no live thread. */
  get(slot: number): T {
    const thread = this.#threads[slot];
    if (thread?.alive) return thread;
    if (thread) {
      const ending = thread.stop().finally(() => this.#ending.delete(ending));
      this.#ending.add(ending);
    }
    return this.#threads[slot] = this.#start();
  }

  /** Makes sure that the first `count` slots have a live thread. */
  fill(count: number): void {
    for (let slot = 0; slot < count; slot++) this.get(slot);
  }

  /** Of the first `count` slots, the live thread with the fewest calls. */
  leastBusy(count: number): T {
    this.fill(count);
    return this.#threads.slice(0, count).reduce((a, b) => b.pendingCalls < a.pendingCalls ? b : a);
  }

  /** Lets the threads beyond the first `count` slots exit by themselves, and waits for them. */
  async shrinkTo(count: number): Promise<void> {
    await Promise.all(this.#threads.splice(count).map((thread) => thread.exit()));
  }

  /** Terminates all threads. Their calls are rejected with `death`. */
  async stop(death?: WorkerDeath): Promise<void> {
    await Promise.all([...this.threads.map((thread) => thread.stop(death)), ...this.#ending]);
  }
}
