import { formatSeconds, plural } from "../../../src/platform/text.ts";
import type { Hello } from "../protocol.ts";
import type { EventLog } from "./event_log.ts";
import { WorkerRecord } from "./worker_record.ts";

const GONE_KEPT = 100;

/** The workers that are here, and the latest that have gone. */
export class WorkerRegistry {
  readonly #journal: EventLog;
  readonly #present = new Map<string, WorkerRecord>();
  readonly #gone = new Map<string, WorkerRecord>();

  constructor(journal: EventLog) {
    this.#journal = journal;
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

  /** A worker that was lost comes back with its record. One that has left stays away. */
  join(id: string, hello: Hello, local: boolean, now: number): void {
    const earlier = this.#gone.get(id);
    if (this.#present.has(id) || earlier?.gone === "left") return;
    const member = earlier ?? new WorkerRecord(id, hello, local, now);
    Object.assign(member, { gone: undefined, seenAt: now });
    this.#gone.delete(id);
    this.#present.set(id, member);
    const how = earlier ? "is back" : "joined";
    this.#journal.note("joined", member, `${how}, with ${plural(hello.threads, "thread")}`);
  }

  remove(member: WorkerRecord, how: "lost" | "left", now: number): void {
    member.gone = how;
    this.#present.delete(member.id);
    this.#gone.set(member.id, member);
    if (this.#gone.size > GONE_KEPT) this.#gone.delete(this.#gone.keys().next().value!);
    const silence = formatSeconds((now - member.seenAt) / 1000);
    this.#journal.note(how, member, how === "left" ? "left" : `has been silent for ${silence}`);
  }
}
