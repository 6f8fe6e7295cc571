import type { Manifest, Progress, Task } from "../../src/engine/job/stage.ts";
import type { PackedError } from "../../src/platform/errors.ts";

/**
 * A thread gets its job once, and then one task at a time. With a `prefix` it makes an attempt of
 * that name, and leaves the commit to the caller.
 */
export type ToWorker = { job: unknown } | { task: Task; prefix?: string };

/** For a task, any number of progress reports, and then how it ended. */
export type FromWorker =
  | { loaded: true }
  | { progress: Progress }
  | { manifest: Manifest }
  | { error: PackedError }
  | { outOfMemory: true };

/** A thread's `workerData`. */
export interface WorkerData {
  /** Its one number becomes 1 when the thread is stopped. Deno cannot end a thread that is busy. */
  stopped: Int32Array;
}
