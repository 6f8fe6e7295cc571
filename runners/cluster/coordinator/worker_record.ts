import type { Progress, Task } from "../../../src/engine/job/stage.ts";
import type { Hello, Offer } from "../protocol.ts";

/** A worker backs off after this many failures in a row, twice as long after each further one. */
const REST = { after: 3, firstMs: 1000, longestMs: 60_000 };

/** The right to make one attempt at a task, for as long as it is renewed. */
export interface Lease {
  /** A secret that only its holder receives. */
  readonly id: string;
  readonly task: Task;
  readonly prefix: string;
  readonly workerThread: WorkerThread;
  readonly backup: boolean;
  readonly startedAt: number;
  renewedAt: number;
  progress: Progress;
}

/** One thread of a worker. */
export interface WorkerThread {
  readonly worker: WorkerRecord;
  /** The sequence number of its latest request. */
  turn: number;
  lease?: Lease;
  /** Resolves its pending long poll. */
  answer?: (offer: Offer) => void;
  waitingSince: number;
}

/** A worker, as the coordinator knows it. */
export class WorkerRecord {
  readonly id: string;
  readonly hello: Hello;
  /** Whether its threads are the coordinator's own, which run the job as the local runner would. */
  readonly local: boolean;
  readonly joinedAt: number;
  readonly workerThreads = new Map<number, WorkerThread>();
  seenAt: number;
  gone: "lost" | "left" | undefined;
  draining = false;
  /** Whether a backup attempt beat it, and it has not finished a task at normal speed since. */
  slow = false;
  finished = 0;
  failed = 0;
  backOffUntil = 0;
  #failedInARow = 0;

  constructor(id: string, hello: Hello, local: boolean, now: number) {
    this.id = id;
    this.hello = hello;
    this.local = local;
    this.joinedAt = this.seenAt = now;
  }

  get name(): string {
    return this.hello.name;
  }

  /** Whether it can be expected to ask for more work. */
  get available(): boolean {
    return !this.gone && !this.draining;
  }

  /**
   * Whether one of its threads has loaded the job. A worker that is still installing may never do
   * so.
   */
  get ready(): boolean {
    return [...this.workerThreads.values()].some(({ lease, answer }) => lease ?? answer);
  }

  get leases(): Lease[] {
    return [...this.workerThreads.values()].flatMap(({ lease }) => lease ?? []);
  }

  workerThread(thread: number): WorkerThread {
    const workerThread = this.workerThreads.get(thread) ??
      { worker: this, turn: -1, waitingSince: 0 };
    this.workerThreads.set(thread, workerThread);
    return workerThread;
  }

  noteSuccess(): void {
    this.finished++;
    this.#failedInARow = this.backOffUntil = 0;
  }

  /** A broken worker fails fast, so without a back-off it would attempt every task. */
  noteFailure(now: number): void {
    this.failed++;
    const beyond = ++this.#failedInARow - REST.after;
    if (beyond >= 0) this.backOffUntil = now + Math.min(REST.firstMs * 2 ** beyond, REST.longestMs);
  }
}
