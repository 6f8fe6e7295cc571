// What a worker and the process of one of its slots say to each other, as lines of JSON on the
// process's standard streams.

import type { FromWorker } from "../../local/messages.ts";
import type { Grant, JobDescription } from "../protocol.ts";
import type { Address } from "./link.ts";

/** All that a slot needs for a job. */
export interface Assignment {
  address: Address;
  leaseMs: number;
  job: string;
  description: JobDescription;
  /** The folder of the unpacked bundle. */
  code: string | undefined;
}

/** A slot gets its job once, and then one lease at a time. */
export type ToSlot = { assignment: Assignment } | { lease: Grant };

/**
 * The user's code shares the output, so each message follows a mark, which is the process's one
 * argument and starts with this.
 */
export const MARK_START = "\x1e";

export type FromSlot = Exclude<FromWorker, { outOfMemory: true }>;
