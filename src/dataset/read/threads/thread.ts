import { Worker } from "node:worker_threads";
import { messageOf, ShardlineError, unpackError } from "../../../platform/errors.ts";
import { buffersIn, type FromThread, type ToThread } from "./messages.ts";
import type { OpenJob, Tasks } from "./task_runner.ts";

/** One reading thread. It keeps the process alive only while it has a task. */
export class ReadingThread {
  readonly #worker = new Worker(new URL("./worker.ts", import.meta.url));
  readonly #jobs = new Set<number>();
  readonly #waiting = new Map<number, PromiseWithResolvers<unknown>>();
  #nextId = 0;
  #death: Error | undefined;

  constructor() {
    this.#worker.on("message", (message: FromThread) => {
      const waiting = this.#waiting.get(message.id);
      this.#waiting.delete(message.id);
      if (this.#waiting.size === 0 && this.alive) this.#worker.unref();
      if ("error" in message) waiting?.reject(unpackError(message.error));
      else waiting?.resolve(message.result);
    });
    this.#worker.on("error", (error) => this.#die(`crashed: ${messageOf(error)}`));
    this.#worker.on("exit", () => this.#die("ended"));
    this.#worker.unref();
  }

  get alive(): boolean {
    return this.#death === undefined;
  }

  /** The tasks that it has not finished. */
  get load(): number {
    return this.#waiting.size;
  }

  /** The buffers of the task move to the thread. */
  run(job: number, open: OpenJob, kind: keyof Tasks, task: unknown): Promise<unknown> {
    if (this.#death) return Promise.reject(this.#death);
    if (!this.#jobs.has(job)) this.#worker.postMessage({ job, open } satisfies ToThread);
    this.#jobs.add(job);
    const [id, waiting] = [this.#nextId++, Promise.withResolvers()];
    this.#worker.postMessage({ job, id, kind, task } satisfies ToThread, [...buffersIn(task)]);
    this.#waiting.set(id, waiting);
    this.#worker.ref();
    return waiting.promise;
  }

  forget(job: number): void {
    if (!this.#jobs.delete(job) || !this.alive) return;
    this.#worker.postMessage({ job, close: true } satisfies ToThread);
  }

  #die(how: string): void {
    this.#death ??= new ShardlineError(`A thread that was reading the dataset ${how}`);
    for (const { reject } of this.#waiting.values()) reject(this.#death);
    this.#waiting.clear();
  }

  /** The thread ends itself between tasks. Ended from outside, it might leave a file open. */
  async stop(): Promise<void> {
    if (!this.alive) return;
    this.#die("was stopped");
    this.#worker.ref();
    const exited = new Promise((resolve) => this.#worker.once("exit", resolve));
    this.#worker.postMessage({ exit: true } satisfies ToThread);
    await exited;
  }
}
