import type { PackedError } from "../../../platform/errors.ts";
import type { OpenJob, Tasks } from "./task_runner.ts";

export type ToThread =
  | { exit: true }
  | { job: number; open: OpenJob }
  | { job: number; close: true }
  | { job: number; id: number; kind: keyof Tasks; task: unknown };

export type FromThread = { id: number; result: unknown } | { id: number; error: PackedError };

/** All buffers in a value, so that they can move and need no copy. */
export function buffersIn(value: unknown, found = new Set<ArrayBuffer>()): Set<ArrayBuffer> {
  const buffer = ArrayBuffer.isView(value) ? value.buffer : value;
  if (buffer instanceof ArrayBuffer) {
    // A runtime may share one buffer among all that are empty.
    if (buffer.byteLength > 0) found.add(buffer);
  } else if (typeof value === "object" && value !== null) {
    for (const part of Object.values(value)) buffersIn(part, found);
  }
  return found;
}
