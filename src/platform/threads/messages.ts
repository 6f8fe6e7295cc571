// What a `Thread` and the script inside it send to each other.

import type { PackedError } from "../errors.ts";

export type ToThread = { id: number; request: unknown } | { exit: true };

/** A call gets any number of progress reports, and then its result or its error. */
export type FromThread =
  | { id: number; progress: unknown }
  | { id: number; result: unknown }
  | { id: number; error: PackedError }
  | { outOfMemory: true };

export interface ThreadData {
  /**
   * A shared flag that is set to 1 when the thread is stopped. Deno cannot terminate a busy thread.
   */
  stopped: Int32Array;
}

/** Finds all buffers in a value, so that they can be transferred instead of copied. */
export function buffersIn(value: unknown, found = new Set<ArrayBuffer>()): Set<ArrayBuffer> {
  const buffer = ArrayBuffer.isView(value) ? value.buffer : value;
  if (buffer instanceof ArrayBuffer) {
    // Skip empty buffers, because a runtime may share one buffer among all of them.
    if (buffer.byteLength > 0) found.add(buffer);
  } else if (typeof value === "object" && value !== null) {
    for (const part of Object.values(value)) buffersIn(part, found);
  }
  return found;
}
