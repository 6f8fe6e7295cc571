// A pool of buffers, each for the file data of one request. Allocating fresh memory costs more than
// filling it.

import { Buffer } from "node:buffer";
import { KiB } from "../../src/platform/text.ts";
import { LIMITS } from "./protocol.ts";

/** Extra room after the file data, for the JSON result of each range. */
const SLACK = 16 * KiB;
const MAX_IDLE = 8;

const idle: Buffer[] = [];

/** Returns an uninitialised buffer. Its pages use no memory until they are written. */
export function takeBuffer(): Buffer {
  return idle.pop() ?? Buffer.allocUnsafeSlow(LIMITS.chunkBytes + SLACK);
}

export function releaseBuffer(buffer: Buffer): void {
  if (idle.length < MAX_IDLE) idle.push(buffer);
}
