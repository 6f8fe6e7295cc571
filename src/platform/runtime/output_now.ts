import { Buffer } from "node:buffer";
import { writeSync } from "node:fs";
import { codeOf } from "../errors.ts";

const never = new Int32Array(new SharedArrayBuffer(4));

/**
 * Writes to stdout synchronously, so it works in code that never yields to the event loop. Returns
 * `false` if the reader has closed the pipe.
 */
export function writeOutputNow(text: string): boolean {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(1, bytes, done);
    } catch (error) {
      if (codeOf(error) !== "EAGAIN") return false;
      Atomics.wait(never, 0, 0, 1);
    }
  }
  return true;
}
