import type { Manifest, Progress } from "../../../src/engine/job/stage.ts";
import type { Grant } from "../protocol.ts";

/** A thread or a process that holds one job, and makes one attempt at a time. */
export interface WorkerSlot {
  /** Settles when the job is loaded. If that has failed, so does each attempt. */
  readonly ready: Promise<void>;
  /** It has died if this rejects with a `WorkerDeath`. After any failure it is not used again. */
  attempt(lease: Grant, report: (progress: Progress) => void): Promise<Manifest>;
  stop(): void;
}
