// Calls the user's combiner, and formats its errors.

import { ShardlineError } from "../../platform/errors.ts";
import type { Combiner } from "../graph/combiner.ts";
import { failureOf, outletFailure, type StepFailure } from "../steps/failure.ts";
import type { OutletContext } from "./exchange.ts";

export type AnyCombiner = Combiner<unknown, unknown, unknown>;

export function checked(method: string, accumulator: unknown): unknown {
  if (accumulator !== undefined && !(accumulator instanceof Promise)) return accumulator;
  const fault = accumulator ? "must not be async" : "must return the accumulator";
  throw new ShardlineError(`the combiner's ${method} ${fault}`);
}

/**
 * Wraps the combiner's `add`. An element that fails here is never skipped, because `add` may have
 * left the accumulator half updated.
 */
export function adder(
  combiner: AnyCombiner,
  { step }: OutletContext,
): (accumulator: unknown, value: unknown, input: number, position: number) => unknown {
  return (accumulator, value, input, position) => {
    try {
      if (accumulator === undefined) accumulator = combiner.create();
      return checked("add", combiner.add(accumulator, value));
    } catch (thrown) {
      throw failureOf(step, thrown, { input, position });
    }
  };
}

export function cannotStore({ step }: OutletContext, error: unknown): StepFailure {
  return outletFailure(step, "pass an accumulator to the next stage", error);
}
