import type { Manifest, Progress } from "../../../src/engine/job/stage.ts";
import type { Grant } from "../protocol.ts";

/** A thread or a process that holds one job, and makes one attempt at a time. */
export interface WorkerSlot {
  /** Resolves when loading the job has ended. If loading failed, every attempt fails. */
  readonly ready: Promise<void>;
  /**
   * Rejects with a `WorkerDeath` if the thread or process has died. A slot is not reused after any
   * failure.
   */
  attempt(lease: Grant, report: (progress: Progress) => void): Promise<Manifest>;
  stop(): void;
}
