import { ShardlineError } from "../../platform/errors.ts";
import { describeValue } from "../../platform/text.ts";

/**
 * Reduces values to one result, in parallel. Each task adds its values to accumulators of its own,
 * which are then merged in source order. An accumulator must be serialisable, because it passes
 * between stages. `add` and `merge` may change their first argument, and return the accumulator.
 */
export interface Combiner<Value, Accumulator, Result> {
  /** Creates an empty accumulator. */
  create(): Accumulator;
  add(accumulator: Accumulator, value: Value): Accumulator;
  merge(earlier: Accumulator, later: Accumulator): Accumulator;
  /** Turns the accumulator of all values into the result. */
  extract(accumulator: Accumulator): Result;
}

/** Negative if `a` is the smaller, as for `Array.sort`. */
export type Compare<T> = (a: T, b: T) => number;

export function checkCombiner(step: string, combiner: unknown): void {
  const methods = ["create", "add", "merge", "extract"];
  if (methods.every((name) => typeof Object(combiner)[name] === "function")) return;
  throw new ShardlineError(
    `${step} needs a combiner, such as combiners.sum() or { create, add, merge, extract }, ` +
      `but got ${describeValue(combiner)}`,
  );
}
