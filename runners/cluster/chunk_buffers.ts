// Buffers for the files' bytes of one request. Memory that is new costs more than filling it does.

import { Buffer } from "node:buffer";
import { KiB } from "../../src/platform/text.ts";
import { LIMITS } from "./protocol.ts";

/** Beyond the files' bytes, for a word on each. */
const SLACK = 16 * KiB;
const MOST_IDLE = 8;

const idle: Buffer[] = [];

/** It has any contents. Pages cost no memory until they are used. */
export function takeBuffer(): Buffer {
  return idle.pop() ?? Buffer.allocUnsafeSlow(LIMITS.chunkBytes + SLACK);
}

export function releaseBuffer(buffer: Buffer): void {
  if (idle.length < MOST_IDLE) idle.push(buffer);
}
