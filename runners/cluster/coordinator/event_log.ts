import type { StatusEvent, Totals } from "./status.ts";
import type { WorkerRecord } from "./worker_record.ts";

const EVENTS_KEPT = 100;
const ERRORS_KEPT = 20;
const LONGEST_MESSAGE = 8000;

/** What has happened since the coordinator started. */
export class EventLog {
  readonly events: StatusEvent[] = [];
  readonly totals: Totals = {
    leases: 0,
    commits: 0,
    discardedCommits: 0,
    expiredLeases: 0,
    failedAttempts: 0,
    backups: 0,
    bytesSent: 0,
    bytesReceived: 0,
  };
  readonly #listener: (event: StatusEvent, worker: WorkerRecord) => void;

  constructor(listener: (event: StatusEvent, worker: WorkerRecord) => void = () => {}) {
    this.#listener = listener;
  }

  note(kind: StatusEvent["kind"], worker: WorkerRecord, text: string): void {
    const message = text.slice(0, LONGEST_MESSAGE);
    const event = { at: Date.now() / 1000, kind, worker: worker.name, message };
    if (this.events.push(event) > EVENTS_KEPT) {
      // Many join and leave events must not push out the latest errors.
      const errors = this.events.filter(({ kind }) => kind === "error").length;
      const oldest = this.events.findIndex(({ kind }) => kind !== "error" || errors > ERRORS_KEPT);
      this.events.splice(oldest, 1);
    }
    this.#listener(event, worker);
  }
}
