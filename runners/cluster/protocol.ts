// The messages between a coordinator and its workers. See docs/reference/protocol.md.

import * as v from "valibot";
import type { Task } from "../../src/engine/job/stage.ts";
import type { BaseFolders } from "../../src/platform/base_folders.ts";
import type { PackedError } from "../../src/platform/errors.ts";
import { MiB } from "../../src/platform/text.ts";

/** Set on every response, so that a worker can tell a coordinator from some other server. */
export const PROTOCOL_HEADER = "Shardline-Protocol";
export const PROTOCOL = "1";
export const ROOT = `/v${PROTOCOL}`;

export const LIMITS = {
  /** The file data in one request or response. */
  chunkBytes: 4 * MiB,
  /** The number of files in one request. */
  batchFiles: 256,
  pathLength: 4096,
  manifestBytes: 64 * MiB,
  /** The size of any other body. */
  messageBytes: 8 * MiB,
  /** The number of tasks that a worker runs at once. */
  threads: 4096,
};

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const text = (max: number): v.GenericSchema<string> => v.pipe(v.string(), v.maxLength(max));
const list = <T>(item: v.GenericSchema<T>, max: number): v.GenericSchema<T[]> =>
  v.pipe(v.array(item), v.maxLength(max));
const path = text(LIMITS.pathLength);

export const Id = v.pipe(v.string(), v.regex(/^[\w-]{8,64}$/));

export const Hello = v.object({
  version: text(100),
  name: text(100),
  runtime: text(100),
  threads: v.pipe(count, v.minValue(1), v.maxValue(LIMITS.threads)),
  /** Whether it will wait for the next build. */
  stays: v.boolean(),
});
export type Hello = v.InferOutput<typeof Hello>;

export interface Welcome {
  leaseMs: number;
}

/**
 * A request for a lease. `turn` numbers a thread's requests, so that a retry gets the same lease
 * and a delayed duplicate gets none.
 */
export const LeaseRequest = v.object({
  thread: v.pipe(count, v.maxValue(LIMITS.threads - 1)),
  turn: count,
  /** The job that the thread has loaded. */
  job: v.nullable(Id),
});
export type LeaseRequest = v.InferOutput<typeof LeaseRequest>;

export interface Grant {
  id: string;
  task: Task;
  /** The required prefix of the attempt's file names, within the job's folder. */
  prefix: string;
}

/** The state of the build, which is part of every response to a lease request or a heartbeat. */
export interface BuildState {
  job: string | null;
  ended?: "finished" | "failed";
}

export interface Offer extends BuildState {
  lease?: Grant;
}

export const Heartbeat = v.object({
  leases: list(
    v.object({ id: Id, count, fraction: v.pipe(v.number(), v.minValue(0), v.maxValue(1)) }),
    LIMITS.threads,
  ),
  draining: v.boolean(),
});
export type Heartbeat = v.InferOutput<typeof Heartbeat>;

export interface Renewal extends BuildState {
  /** Leases that have ended. Their attempts should be cancelled. */
  lost: string[];
  /** The delay until the next heartbeat. */
  nextMs: number;
}

export const Commit = v.object({
  result: v.optional(v.unknown()),
  count,
  files: v.array(v.strictTuple([path, count])),
  inputs: v.optional(path),
  notes: v.array(v.string()),
});

const Packed: v.GenericSchema<PackedError> = v.object({
  name: text(200),
  message: v.string(),
  stack: v.optional(v.string()),
});

export const FailureReport = v.object({
  error: Packed,
  /** Whether the thread died. The message is then worded to follow "because". */
  died: v.boolean(),
});
export type FailureReport = v.InferOutput<typeof FailureReport>;

export interface JobDescription extends BaseFolders {
  name: string;
  /** For `loadJob`. */
  spec: unknown;
  /** The job's folder, to which attempts write. */
  folder: string;
  /** The SHA-256 of the bundle, unless the job has no code. */
  bundle: string | null;
  /** A location in each bucket and on each server that workers use directly. */
  stores: string[];
  /** The memory that one thread may use. */
  maxWorkerBytes: number;
}

export const Paths = list(path, LIMITS.batchFiles);
export const Folder = v.object({ path });
export const Ranges = v.pipe(
  list(v.strictTuple([path, count, count]), LIMITS.batchFiles),
  v.check(
    (ranges) => ranges.reduce((sum, [, , length]) => sum + length, 0) <= LIMITS.chunkBytes,
    `The lengths must add up to at most ${LIMITS.chunkBytes}`,
  ),
);
export type Range = v.InferOutput<typeof Ranges>[number];

/** The result for one file of a batch. `denied` means that a local build could have read it. */
export type FileAnswer<T> = { value: T } | { error: string; denied?: true };

export interface Entries {
  folders: string[];
  others: string[];
  /** The same for two paths that lead to one folder. */
  identity: string;
}

/** How long the coordinator holds a lease request open while it has no task to give. */
export function holdMs(leaseMs: number): number {
  return Math.min(10_000, leaseMs / 2);
}

/**
 * How long an attempt's request is retried. In a full outage the lease expires sooner, so this
 * matters only if the network passes heartbeats but drops larger requests.
 */
export function patienceMs(leaseMs: number): number {
  return 4 * leaseMs;
}
