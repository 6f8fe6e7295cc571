import { formatSeconds, plural } from "../../../src/platform/text.ts";
import type { Hello } from "../protocol.ts";
import type { EventLog } from "./event_log.ts";
import { WorkerRecord } from "./worker_record.ts";

const GONE_KEPT = 100;

/** The connected workers, and the most recent of those that have gone. */
export class WorkerRegistry {
  readonly #eventLog: EventLog;
  readonly #present = new Map<string, WorkerRecord>();
  readonly #gone = new Map<string, WorkerRecord>();

  constructor(eventLog: EventLog) {
    this.#eventLog = eventLog;
  }

  get size(): number {
    return this.#present.size;
  }

  present(): Iterable<WorkerRecord> {
    return this.#present.values();
  }

  all(): WorkerRecord[] {
    return [...this.#gone.values(), ...this.present()].sort((a, b) => a.joinedAt - b.joinedAt);
  }

  find(id: string): WorkerRecord | undefined {
    return this.#present.get(id);
  }

  /** A lost worker may rejoin and keeps its record. A worker that has left cannot rejoin. */
  join(id: string, hello: Hello, local: boolean, now: number): void {
    const earlier = this.#gone.get(id);
    if (this.#present.has(id) || earlier?.gone === "left") return;
    const worker = earlier ?? new WorkerRecord(id, hello, local, now);
    Object.assign(worker, { gone: undefined, seenAt: now });
    this.#gone.delete(id);
    this.#present.set(id, worker);
    const how = earlier ? "is back" : "joined";
    this.#eventLog.note("joined", worker, `${how}, with ${plural(hello.threads, "thread")}`);
  }

  remove(worker: WorkerRecord, how: "lost" | "left", now: number): void {
    worker.gone = how;
    this.#present.delete(worker.id);
    this.#gone.set(worker.id, worker);
    if (this.#gone.size > GONE_KEPT) this.#gone.delete(this.#gone.keys().next().value!);
    const silence = formatSeconds((now - worker.seenAt) / 1000);
    this.#eventLog.note(how, worker, how === "left" ? "left" : `has been silent for ${silence}`);
  }
}
