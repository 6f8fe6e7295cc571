import type { Manifest, Progress } from "../../../src/dataflow/stage.ts";
import type { Grant, Welcome } from "../protocol.ts";

/** A thread or a process that holds one job, and makes one attempt at a time. */
export interface Slot {
  /** Settles when the job is loaded. If that has failed, so does each attempt. */
  readonly ready: Promise<void>;
  /** It has died if this rejects with a `ThreadDeath`. After any failure it is not used again. */
  attempt(lease: Grant, report: (progress: Progress) => void): Promise<Manifest>;
  stop(): void;
}

/** Where a worker's slots come from. */
export interface Slots {
  /** Called whenever the worker is let in. Slots may start now, and be given their job later. */
  warmUp(welcome: Welcome): void;
  open(job: string): Slot;
}
