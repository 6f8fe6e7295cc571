// What a coordinator and its workers say to each other. docs/reference/protocol.md describes it.

import * as v from "valibot";
import type { Task } from "../../src/engine/job/stage.ts";
import type { BaseFolders } from "../../src/platform/base_folders.ts";
import type { PackedError } from "../../src/platform/errors.ts";
import { MiB } from "../../src/platform/text.ts";

/** On every answer, so that a worker can tell a coordinator from some other server. */
export const PROTOCOL_HEADER = "Shardline-Protocol";
export const PROTOCOL = "1";
export const ROOT = `/v${PROTOCOL}`;

export const LIMITS = {
  /** Of the files' bytes in one request or one answer. */
  chunkBytes: 4 * MiB,
  /** Of the files in one request. */
  batchFiles: 256,
  pathLength: 4096,
  manifestBytes: 64 * MiB,
  /** Of any other body. */
  messageBytes: 8 * MiB,
  /** Of a worker's tasks at once. */
  threads: 4096,
};

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const text = (most: number): v.GenericSchema<string> => v.pipe(v.string(), v.maxLength(most));
const list = <T>(item: v.GenericSchema<T>, most: number): v.GenericSchema<T[]> =>
  v.pipe(v.array(item), v.maxLength(most));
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

/** A thread counts its requests, so that a repeat gets the same lease and a late copy gets none. */
export const Ask = v.object({
  thread: v.pipe(count, v.maxValue(LIMITS.threads - 1)),
  turn: count,
  /** The job that the thread has loaded. */
  job: v.nullable(Id),
});
export type Ask = v.InferOutput<typeof Ask>;

export interface Grant {
  id: string;
  task: Task;
  /** How the names of the attempt's files must start, within the job's folder. */
  prefix: string;
}

/** The state of the build, which comes with every offer and every answer to a heartbeat. */
export interface News {
  job: string | null;
  ended?: "finished" | "failed";
}

export interface Offer extends News {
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

export interface Renewal extends News {
  /** Leases that have ended. Work on them is wasted. */
  lost: string[];
  /** When to send the next heartbeat. */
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
  /** Whether the thread died. The message then completes "because …". */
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
    `The lengths may add up to ${LIMITS.chunkBytes}`,
  ),
);
export type Range = v.InferOutput<typeof Ranges>[number];

/** What became of one file of a batch. `denied` means that a local build could have read it. */
export type FileAnswer<T> = { value: T } | { error: string; denied?: true };

export interface Entries {
  folders: string[];
  others: string[];
  /** The same for two paths that lead to one folder. */
  identity: string;
}

/** How long a request for a lease is held while there is none to give. */
export function holdMs(leaseMs: number): number {
  return Math.min(10_000, leaseMs / 2);
}

/**
 * How long an attempt's request is repeated. An outage ends its lease sooner, so this is for a path
 * that lets heartbeats through and nothing larger.
 */
export function patienceMs(leaseMs: number): number {
  return 4 * leaseMs;
}
