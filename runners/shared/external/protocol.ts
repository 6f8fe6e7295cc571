// The messages between a launcher and a slot, and the contents of a kit.
// docs/reference/engine_protocol.md describes them for authors of launchers.

import type { JobSpec } from "../../../src/engine/driver/program.ts";
import type { BaseFolders } from "../../../src/platform/base_folders.ts";
import { escapeUnit } from "../../../src/platform/text.ts";

export const PROTOCOL_VERSION = 1;

/**
 * The default retry limit that is set in an external engine. Spark counts failures per partition
 * and Flink per job, so their limits must be high enough to leave the decision to the slots, which
 * count failures per task.
 */
export const ENGINE_ATTEMPTS = 1000;

/** Without a `task`, it asks for the stage's plan. */
export interface Request {
  stage: number;
  task?: number;
}

/** A plan's requests come first, one per line. After a `final` error, a retry cannot succeed. */
export type SlotReply = Request | { done: true } | { error: string; final?: true };

/** Serialises a reply as ASCII, so that launchers need not agree on an encoding. */
export function lineOf(message: SlotReply): string {
  return `${JSON.stringify(message).replace(/[^ -~]/g, escapeUnit)}\n`;
}

/**
 * Extracts a slot's error from the external engine's failure report. A launcher fails its task with
 * the unchanged reply as the message.
 */
export function findErrorReply(report: string): string | undefined {
  const [, text] = /\{"error":("(?:[^"\\\n]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*")/.exec(report) ?? [];
  return text && JSON.parse(text.replace(/[^ -~]/g, escapeUnit));
}

export const JOB_FILE = "job.json";
export const BUNDLE_FILE = "bundle";
export const INPUTS_FOLDER = "inputs";

/**
 * A file or folder from the driver's disk that is included in the kit. In the kit, a file is named
 * by its index.
 */
export type PackedInput = [path: string, kind: "file" | "folder", size: number, stamp: string];

export interface KitInputs {
  carried: PackedInput[];
  /** The hidden files and folders inside the `carried` folders, which are not included. */
  hidden: [path: string, kind: "file" | "folder"][];
}

/** A kit's `job.json`. */
export interface KitJob extends BaseFolders {
  version: number;
  spec: JobSpec;
  /** The location of the `StatusFolder`. */
  notes: string;
  /** The hash of the user's code, if there is any. */
  bundle: string | undefined;
  /** The script of a task process, as a path below the kit's copy of Shardline. */
  workerScript: string;
  maxWorkerBytes: number;
  /** Absent if the workers are on the driver's machine. */
  inputs: KitInputs | undefined;
}
