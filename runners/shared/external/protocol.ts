// What a launcher and a slot say to each other, and what a kit holds.
// docs/reference/engine_protocol.md has the same for whoever writes a launcher.

import type { JobSpec } from "../../../src/engine/driver/program.ts";
import type { BaseFolders } from "../../../src/platform/base_folders.ts";
import { escapeUnit } from "../../../src/platform/text.ts";

export const PROTOCOL_VERSION = 1;

/**
 * How often an engine is told to try by default. Spark counts the failures of a partition and Flink
 * those of a whole job, so their limits must leave it to the slots, which count those of a task.
 */
export const ENGINE_ATTEMPTS = 1000;

/** Without a `task`, it asks for the stage's plan. */
export interface Request {
  stage: number;
  task?: number;
}

/** A plan's requests come first, a line each. After a `final` error, trying again is in vain. */
export type SlotReply = Request | { done: true } | { error: string; final?: true };

/** In ASCII, so that no launcher has to agree with us on an encoding. */
export function lineOf(message: SlotReply): string {
  return `${JSON.stringify(message).replace(/[^ -~]/g, escapeUnit)}\n`;
}

/** A launcher fails its task with the reply as it is, so it can be found in the engine's report. */
export function findErrorReply(report: string): string | undefined {
  const [, text] = /\{"error":("(?:[^"\\\n]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*")/.exec(report) ?? [];
  return text && JSON.parse(text.replace(/[^ -~]/g, escapeUnit));
}

export const JOB_FILE = "job.json";
export const BUNDLE_FILE = "bundle";
export const INPUTS_FOLDER = "inputs";

/** A file or folder of the driver's disk that travels in the kit. A file is named by its index. */
export type PackedInput = [path: string, kind: "file" | "folder", size: number, stamp: string];

export interface KitInputs {
  carried: PackedInput[];
  /** The hidden files and folders of the carried folders, which stay behind. */
  hidden: [path: string, kind: "file" | "folder"][];
}

/** A kit's `job.json`. */
export interface KitJob extends BaseFolders {
  version: number;
  spec: JobSpec;
  /** Where the driver and the slots leave notes for each other. */
  notes: string;
  /** The hash of the user's code, if there is any. */
  bundle: string | undefined;
  /** The script of a task process, as a path below the kit's copy of Shardline. */
  workerScript: string;
  maxWorkerBytes: number;
  /** Absent if the workers are on the driver's machine. */
  inputs: KitInputs | undefined;
}
