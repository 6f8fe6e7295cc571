// Elements leave a stage through an outlet, and enter a later one through an inlet. Shuffles,
// combiners, side inputs, shared collections, sinks and splits are all built from these two.

import type { GroupStore } from "../../data/group.ts";
import type { Label } from "../graph/label.ts";
import type { Piece } from "../graph/source.ts";
import type { StepFailure } from "../steps/failure.ts";
import type { Emit } from "../steps/feed.ts";
import type { Origin } from "./shuffle/entry.ts";
import type { RunFolder, RunTarget } from "./shuffle/run.ts";

/** What an outlet is given by the task that runs it. */
export interface OutletContext {
  readonly step: Label;
  /** The last step before the outlet, which produces its elements. */
  readonly last: Label;
  /** Which of the outlet's parents the task runs. */
  readonly input: number;
  /** The task's index among the outlet's tasks. It depends only on the input. */
  readonly part: number;
  readonly target: RunTarget;
  /** The memory that the task may use for sorting. It must never affect the output. */
  readonly bufferBytes: number;
  readonly groups: GroupStore;
  /** The values of the outlet's `sideInputs`. */
  readonly sideInputs: Record<string, unknown> | undefined;
  /** Logs a notice once, however many tasks report it. */
  note(message: string): void;
  /** Skips the element that failed, if the error policy allows it, and otherwise throws. */
  reject(failure: StepFailure): Promise<void>;
}

/** Writes one task's elements to an outlet. */
export interface OutletWriter<Written> {
  emit: Emit<unknown>;
  /** Returns a description of the output for the task's manifest. It must be JSON-serialisable. */
  close(): Promise<Written>;
  /** Closes open files after a failure. */
  abort?(): Promise<void>;
}

/** What an outlet wrote: for each of its parents, its tasks' results, or all their runs. */
export type Output<Written> = readonly (readonly Written[])[];

/** An outlet's output, with the means to read it. */
export interface StoredOutput<Written> {
  readonly written: Output<Written>;
  readonly folder: RunFolder;
  readonly bufferBytes: number;
  readonly groups: GroupStore;
  /** The outlet's number in the job. */
  readonly outlet: number;
}

export interface InletContext<Written> extends StoredOutput<Written> {
  progress(fraction: number): void;
  fail(thrown: unknown, origin?: Origin): StepFailure;
}

export interface Inlet<Written = unknown, P extends Piece = Piece> {
  /** True if it runs no user code, so several steps may each read it instead of sharing a spool. */
  readonly cheap: boolean;
  /** Divides the output into pieces, like a source's `cut`. */
  cut(written: Output<Written>, grain: number): P[];
  read(piece: P, context: InletContext<Written>, emit: Emit<unknown>): Promise<void>;
  /**
   * Formats the origins that this inlet assigns. If absent, elements keep their earlier origins.
   */
  locate?(origin: Origin, stored: StoredOutput<Written>): Promise<string>;
}
