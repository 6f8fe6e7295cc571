// The graph that the user's code builds.

import type { Inlet, Outlet } from "../exchange/exchange.ts";
import type { Origin } from "../exchange/shuffle/entry.ts";
import type { StepFailure } from "../steps/failure.ts";
import type { Feed } from "../steps/feed.ts";
import type { SideInputs } from "./side_input.ts";
import type { Source } from "./source.ts";

/** How messages name a step. */
export interface Label {
  readonly name: string;
  /** Made where the user's code added the step. Its stack is read only when it is shown. */
  readonly site: Error;
}

/** A node of the graph. Steps that differ only in their name share their `work`, and are one. */
export interface Step<W extends Work = Work> extends Label {
  readonly work: W;
}

export type Work = SourceWork | OperatorWork | FlattenWork | InletWork;

export interface SourceWork {
  readonly source: Source<unknown>;
}

export interface OperatorWork {
  readonly parent: Step;
  readonly operator: Operator<never, unknown>;
  readonly sideInputs?: SideInputs;
  /** How many elements it takes at a time. Absent if it may put out more than it takes. */
  readonly takes?: number;
}

export interface FlattenWork {
  readonly parents: readonly Step[];
}

/** Reads what an earlier stage wrote. */
export interface InletWork {
  readonly outlet: Outlet;
  readonly inlet: Inlet;
  /** Gives the same elements without an earlier stage, at the price of doing the work again. */
  readonly shortcut?: Work;
}

/** What an operator knows of its task. */
export interface OperatorContext {
  /** Blames the step for what the user's function threw on the element from this origin. */
  fail(thrown: unknown, origin?: Origin): StepFailure;
  /** Skips the element that failed, if the error policy allows it, and otherwise throws. */
  reject(failure: StepFailure): Promise<void>;
  /** The task's number among those that feed the same outlet. It depends on the input alone. */
  readonly part: number;
  readonly sideInputs: Record<string, unknown> | undefined;
}

export type Operator<T, U> = (upstream: Feed<T>, context: OperatorContext) => Feed<U>;

export function label(name: string): Label {
  return { name, site: new Error() };
}
