import type { PackedError } from "../../base/errors.ts";
import type { ReadJob, Tasks } from "./task_runner.ts";

export type ToThread =
  | { job: number; open: ReadJob }
  | { job: number; close: true }
  | { job: number; id: number; kind: keyof Tasks; task: unknown };

export type FromThread = { id: number; result: unknown } | { id: number; error: PackedError };

/** The buffers of all typed arrays in a value, so that they can move and need no copy. */
export function buffersIn(value: unknown, found = new Set<ArrayBuffer>()): Set<ArrayBuffer> {
  if (ArrayBuffer.isView(value)) {
    // A runtime may share one buffer among all that are empty.
    if (value.buffer.byteLength > 0) found.add(value.buffer as ArrayBuffer);
  } else if (typeof value === "object" && value !== null) {
    for (const part of Object.values(value)) buffersIn(part, found);
  }
  return found;
}
