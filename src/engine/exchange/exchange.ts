// Elements leave a stage through an outlet, and enter a later one through an inlet. Shuffles,
// combiners, side inputs, shared collections, sinks and splits are all built from these two.

import type { GroupStore } from "../../data/group.ts";
import type { Label } from "../graph/label.ts";
import type { Piece } from "../graph/source.ts";
import type { StepFailure } from "../steps/failure.ts";
import type { Emit } from "../steps/feed.ts";
import type { Origin } from "./shuffle/entry.ts";
import type { RunFolder, RunTarget } from "./shuffle/run.ts";

/** What an outlet knows of its task. */
export interface OutletContext {
  readonly step: Label;
  /** The step whose elements arrive. */
  readonly last: Label;
  /** Which of the outlet's parents the task runs. */
  readonly input: number;
  /** The task's number among the outlet's. It depends on the input alone. */
  readonly part: number;
  readonly target: RunTarget;
  /** What the task may use for sorting. It must never affect the output. */
  readonly bufferBytes: number;
  readonly groups: GroupStore;
  /** The values of the outlet's `sideInputs`. */
  readonly sideInputs: Record<string, unknown> | undefined;
  /** Tells the user something once, however many tasks say it. */
  note(message: string): void;
  /** Skips the element that failed, if the error policy allows it, and otherwise throws. */
  reject(failure: StepFailure): Promise<void>;
}

/** One task's end of an outlet. */
export interface OutletWriter<Written> {
  emit: Emit<unknown>;
  /** Returns what the task's manifest says of the output. It must survive JSON. */
  close(): Promise<Written>;
  /** Lets go of open files after a failure. */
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
  /** It runs none of the user's code, so several steps may each read it. */
  readonly cheap: boolean;
  /** Like a source's `cut`. */
  cut(written: Output<Written>, grain: number): P[];
  read(piece: P, context: InletContext<Written>, emit: Emit<unknown>): Promise<void>;
  /** Words the origins that it gives. Without this, its elements keep the origins they had. */
  locate?(origin: Origin, stored: StoredOutput<Written>): Promise<string>;
}
