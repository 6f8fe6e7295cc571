import type { PackedError } from "../../src/base/errors.ts";
import type { Manifest, Progress, Task } from "../../src/dataflow/stage.ts";

/** A thread gets its job once, and then one task at a time. */
export type ToWorker = { job: unknown } | { task: Task };

/** Any number of progress reports, and then one of the other two. */
export type FromWorker = { progress: Progress } | { manifest: Manifest } | { error: PackedError };
