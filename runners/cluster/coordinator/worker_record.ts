import type { Progress, Task } from "../../../src/engine/job/stage.ts";
import type { Hello, Offer } from "../protocol.ts";

/** A worker rests after this many failures in a row, twice as long after each further one. */
const REST = { after: 3, firstMs: 1000, longestMs: 60_000 };

/** The right to make one attempt at a task, for as long as it is renewed. */
export interface Lease {
  /** Only its holder learns it. */
  readonly id: string;
  readonly task: Task;
  readonly prefix: string;
  readonly seat: WorkerThread;
  readonly backup: boolean;
  readonly startedAt: number;
  renewedAt: number;
  progress: Progress;
}

/** One thread of a worker. */
export interface WorkerThread {
  readonly member: WorkerRecord;
  /** Of its latest request. */
  turn: number;
  lease?: Lease;
  /** Answers the request that waits. */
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
  readonly seats = new Map<number, WorkerThread>();
  seenAt: number;
  gone: "lost" | "left" | undefined;
  draining = false;
  /** Whether it lost a race to a backup, and has not kept pace since. */
  slow = false;
  finished = 0;
  failed = 0;
  restsUntil = 0;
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

  /** Whether a thread of it has the job loaded. One that is still installing may never have. */
  get ready(): boolean {
    return [...this.seats.values()].some(({ lease, answer }) => lease ?? answer);
  }

  get leases(): Lease[] {
    return [...this.seats.values()].flatMap(({ lease }) => lease ?? []);
  }

  seat(thread: number): WorkerThread {
    const seat = this.seats.get(thread) ?? { member: this, turn: -1, waitingSince: 0 };
    this.seats.set(thread, seat);
    return seat;
  }

  noteSuccess(): void {
    this.finished++;
    this.#failedInARow = this.restsUntil = 0;
  }

  /** A broken worker fails fast, so without a rest it would have a go at every task. */
  noteFailure(now: number): void {
    this.failed++;
    const beyond = ++this.#failedInARow - REST.after;
    if (beyond >= 0) this.restsUntil = now + Math.min(REST.firstMs * 2 ** beyond, REST.longestMs);
  }
}
