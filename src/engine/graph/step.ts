// The graph that the user's code builds: steps, and the outlets and side inputs between them.

import type { Inlet, OutletContext, OutletWriter, StoredOutput } from "../exchange/exchange.ts";
import type { Origin } from "../exchange/shuffle/entry.ts";
import type { Spool } from "../exchange/spool.ts";
import type { StepFailure } from "../steps/failure.ts";
import type { Feed } from "../steps/feed.ts";
import type { Label } from "./label.ts";
import type { Source } from "./source.ts";

/** A node of the graph. Steps that differ only in name share one `work`, and count as one step. */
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
  /** How many elements it consumes for each output. Absent if it may emit more than it consumes. */
  readonly takes?: number;
}

export interface FlattenWork {
  readonly parents: readonly Step[];
}

/** Reads what an earlier stage wrote. */
export interface InletWork {
  readonly outlet: Outlet;
  readonly inlet: Inlet;
  /** An alternative that gives the same elements without an earlier stage, by recomputing them. */
  readonly shortcut?: Work;
}

/** What an operator is given by the task that runs it. */
export interface OperatorContext {
  /** Wraps an error that the user's function threw, with this step and the element's origin. */
  fail(thrown: unknown, origin?: Origin): StepFailure;
  /** Skips the element that failed, if the error policy allows it, and otherwise throws. */
  reject(failure: StepFailure): Promise<void>;
  /** The task's index among those that feed the same outlet. It depends only on the input. */
  readonly part: number;
  readonly sideInputs: Record<string, unknown> | undefined;
}

export type Operator<T, U> = (upstream: Feed<T>, context: OperatorContext) => Feed<U>;

/** Where elements leave a stage. See `exchange/exchange.ts`. */
export interface Outlet<Written = unknown> {
  readonly parents: readonly Step[];
  /** By default the label of the step that reads it. */
  readonly label?: Label;
  /** What it produces, for use in messages, as in `split "train"`. */
  readonly within?: string;
  /** Its tasks write `Run[]`, and the runs are regrouped if they are many. */
  readonly sorts?: boolean;
  /** True if fewer, larger tasks mean less total work, as for a combiner. */
  readonly prefersLargeTasks?: boolean;
  /** If set, a single task takes the first `limit` elements in source order, and then stops. */
  readonly limit?: number;
  readonly sideInputs?: SideInputs;
  open(context: OutletContext): OutletWriter<Written>;
}

export let outletOf: (side: SideInput<unknown>) => Outlet;

/** Reads a side input's value from what its outlet wrote. */
export let loadSideInput: <T>(side: SideInput<T>, stored: StoredOutput<Spool>) => Promise<T>;

/** A whole collection as one value, for the steps of another. Each worker holds it in memory. */
export class SideInput<out T> {
  readonly #outlet: Outlet<Spool>;
  readonly #load: (stored: StoredOutput<Spool>) => Promise<T>;

  static {
    outletOf = (side) => side.#outlet;
    loadSideInput = (side, stored) => side.#load(stored);
  }

  /** Side inputs come from `asSingleton`, `asList` and `asMap`. */
  constructor(outlet: Outlet<Spool>, load: (stored: StoredOutput<Spool>) => Promise<T>) {
    this.#outlet = outlet;
    this.#load = load;
  }
}

/** Side inputs by name. */
export type SideInputs = Readonly<Record<string, SideInput<unknown>>>;
