// What a task process and its parent say to each other, as lines of JSON on its standard streams.

import type { Progress } from "../../../src/engine/job/stage.ts";
import type { PackedError } from "../../../src/platform/errors.ts";

/** A process gets its job once, and then one request at a time. */
export type ToProcess<Assignment, Request> = { assignment: Assignment } | { request: Request };

/** For a request, any number of progress reports, and then how it ended. */
export type FromProcess<Result> =
  | { loaded: true }
  | { progress: Progress }
  | { result: Result }
  | { error: PackedError };

/**
 * The user's code shares the output, so each message follows a mark, which is the process's last
 * argument and starts with this.
 */
export const MARK_START = "\x1e";

/** Whether a process works for a cluster's worker or for an external engine's slot. */
export type ProcessRole = "cluster_task_main" | "external_task_main";
