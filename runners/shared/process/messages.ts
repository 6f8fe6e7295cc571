// The messages between a task process and its parent, as lines of JSON on its standard streams.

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
 * The user's code also writes to stdout, so each message is prefixed with a marker. The marker is
 * the process's last argument, and starts with this character.
 */
export const MARK_START = "\x1e";

/** Whether a process works for a cluster's worker or for an external engine's slot. */
export type ProcessRole = "cluster_task" | "external_task";
