import { Worker } from "node:worker_threads";
import { codeOf, messageOf, unpackError } from "../errors.ts";
import { MiB } from "../text.ts";
import { buffersIn, type FromThread, type ThreadData, type ToThread } from "./messages.ts";
import { outOfMemory, WorkerDeath } from "./worker_death.ts";

/**
 * Without a limit, V8 grows the young generation throughout a build, although elements are
 * short-lived.
 */
const YOUNG_HEAP_MB = 24;

export interface ThreadOptions {
  /** Bun ignores this limit, and no runtime counts buffers toward it. */
  maxHeapBytes?: number;
  /** Lets the process exit while the thread has no call. */
  unrefWhenIdle?: boolean;
  /** Formats the stack of an error that crashed the thread, for the end of the message. */
  formatTrace?(error: unknown): string;
}

export interface CallOptions<Progress> {
  /** Moves the buffers of the request to the thread, instead of copying them. */
  transfer?: boolean;
  onProgress?(progress: Progress): void;
}

/** A worker thread that answers calls. Its script calls `serveCalls`. */
export class Thread<Request, Result, Progress = never> {
  readonly #worker: Worker;
  readonly #unrefWhenIdle: boolean;
  readonly #stopped = new Int32Array(new SharedArrayBuffer(4));
  readonly #calls = new Map<number, PromiseWithResolvers<Result> & CallOptions<Progress>>();
  #nextId = 0;
  #death: WorkerDeath | undefined;

  constructor(script: URL, options: ThreadOptions = {}) {
    const { maxHeapBytes, unrefWhenIdle = false, formatTrace = () => "" } = options;
    this.#unrefWhenIdle = unrefWhenIdle;
    this.#worker = new Worker(script, {
      workerData: { stopped: this.#stopped } satisfies ThreadData,
      ...maxHeapBytes && {
        resourceLimits: {
          maxOldGenerationSizeMb: Math.ceil(maxHeapBytes / MiB),
          maxYoungGenerationSizeMb: YOUNG_HEAP_MB,
        },
      },
    });
    this.#worker.on("message", (message: FromThread) => this.#receive(message));
    this.#worker.on("error", (error) => {
      const crash = new WorkerDeath(`crashed: ${messageOf(error)}${formatTrace(error)}`);
      this.stop(codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY" ? outOfMemory() : crash);
    });
    this.#worker.on("exit", (code) => this.#die(new WorkerDeath(`exited with code ${code}`)));
    if (unrefWhenIdle) this.#worker.unref();
  }

  get alive(): boolean {
    return this.#death === undefined;
  }

  /** How many calls it has not answered yet. */
  get pendingCalls(): number {
    return this.#calls.size;
  }

  /** Rejects with what the script threw, or with a `WorkerDeath`. */
  call(request: Request, options: CallOptions<Progress> = {}): Promise<Result> {
    if (this.#death) return Promise.reject(this.#death);
    const [id, call] = [this.#nextId++, Promise.withResolvers<Result>()];
    const buffers = options.transfer ? [...buffersIn(request)] : [];
    this.#worker.postMessage({ id, request } satisfies ToThread, buffers);
    this.#calls.set(id, { ...call, ...options });
    if (this.#unrefWhenIdle) this.#worker.ref();
    return call.promise;
  }

  #receive(message: FromThread): void {
    if ("outOfMemory" in message) return void this.stop(outOfMemory());
    const call = this.#calls.get(message.id);
    if ("progress" in message) return call?.onProgress?.(message.progress as Progress);
    this.#calls.delete(message.id);
    if (this.#unrefWhenIdle && this.#calls.size === 0 && this.alive) this.#worker.unref();
    if ("error" in message) call?.reject(this.#death ?? unpackError(message.error));
    else call?.resolve(message.result as Result);
  }

  #die(death: WorkerDeath): void {
    this.#death ??= death;
    for (const { reject } of this.#calls.values()) reject(this.#death);
    this.#calls.clear();
  }

  /** Terminates the thread, even in the middle of a call. */
  async stop(death = new WorkerDeath("was stopped")): Promise<void> {
    this.#death ??= death;
    Atomics.store(this.#stopped, 0, 1);
    await this.#worker.terminate();
    this.#die(death);
  }

  /**
   * Asks the thread to exit by itself, and waits for that. Unlike `stop`, this leaves no file open
   * and runs the thread's exit hooks. Pending calls are rejected at once.
   */
  async exit(): Promise<void> {
    if (!this.alive) return;
    this.#die(new WorkerDeath("was stopped"));
    this.#worker.ref();
    const exited = new Promise((resolve) => this.#worker.once("exit", resolve));
    this.#worker.postMessage({ exit: true } satisfies ToThread);
    await exited;
  }
}
