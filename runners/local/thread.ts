import { Worker } from "node:worker_threads";
import type { Manifest, Progress, Task } from "../../src/engine/job/stage.ts";
import { formatTrace } from "../../src/engine/steps/failure.ts";
import { codeOf, messageOf, unpackError } from "../../src/platform/errors.ts";
import { MiB } from "../../src/platform/text.ts";
import type { FromWorker, ToWorker, WorkerData } from "./messages.ts";

/** Left alone, V8 lets this grow as a build goes on, though elements die young. */
const YOUNG_HEAP_MB = 24;

/** A thread ended in the middle of a task. The message completes "because …". */
export class ThreadDeath extends Error {
  readonly outOfMemory: boolean;

  constructor(reason: string, outOfMemory = false) {
    super(reason);
    this.outOfMemory = outOfMemory;
  }
}

export const outOfMemory = (): ThreadDeath => new ThreadDeath("its worker ran out of memory", true);

/** One worker thread. */
export class Thread {
  readonly #worker: Worker;
  readonly #stopped = new Int32Array(new SharedArrayBuffer(4));
  readonly #loaded = Promise.withResolvers<void>();
  #hasJob = false;
  #death: ThreadDeath | undefined;
  #current: PromiseWithResolvers<Manifest> & { report(progress: Progress): void } | undefined;

  constructor(maxHeapBytes: number) {
    // Bun ignores the limit, and no runtime counts buffers toward it. The runner watches for both.
    const resourceLimits = {
      maxOldGenerationSizeMb: Math.ceil(maxHeapBytes / MiB),
      maxYoungGenerationSizeMb: YOUNG_HEAP_MB,
    };
    const workerData: WorkerData = { stopped: this.#stopped };
    this.#worker = new Worker(new URL("./worker.ts", import.meta.url), {
      resourceLimits,
      workerData,
    });
    this.#worker.on("message", (message: FromWorker) => {
      if ("loaded" in message) this.#loaded.resolve();
      else if ("progress" in message) this.#current?.report(message.progress);
      else if ("manifest" in message) this.#current?.resolve(message.manifest);
      else if ("error" in message) this.#current?.reject(this.#death ?? unpackError(message.error));
      else this.stop(outOfMemory());
    });
    this.#worker.on("error", (error) => {
      const crash = new ThreadDeath(`its worker crashed: ${messageOf(error)}${formatTrace(error)}`);
      this.stop(codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY" ? outOfMemory() : crash);
    });
    this.#worker.on(
      "exit",
      (code) => this.#die(new ThreadDeath(`its worker exited with code ${code}`)),
    );
  }

  get alive(): boolean {
    return this.#death === undefined;
  }

  #send(message: ToWorker): void {
    this.#worker.postMessage(message);
  }

  /** Has the thread load the job, unless it has one. The first task reports a failure to. */
  load(job: unknown): Promise<void> {
    if (!this.#hasJob && this.alive) this.#send({ job });
    this.#hasJob = true;
    return this.#loaded.promise;
  }

  async run(task: Task, report: (progress: Progress) => void, prefix?: string): Promise<Manifest> {
    if (this.#death) throw this.#death;
    this.#current = { ...Promise.withResolvers<Manifest>(), report };
    this.#send({ task, prefix });
    try {
      return await this.#current.promise;
    } finally {
      this.#current = undefined;
    }
  }

  #die(death: ThreadDeath): void {
    this.#death ??= death;
    this.#loaded.resolve();
    this.#current?.reject(this.#death);
  }

  async stop(death = new ThreadDeath("its worker was stopped")): Promise<void> {
    this.#death ??= death;
    Atomics.store(this.#stopped, 0, 1);
    await this.#worker.terminate();
    this.#die(death);
  }
}
