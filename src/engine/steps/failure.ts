import { messageOf, ShardlineError } from "../../platform/errors.ts";
import { formatTrace, userFrames } from "../../platform/runtime/stack.ts";
import { quote } from "../../platform/text.ts";
import type { Origin } from "../exchange/shuffle/entry.ts";
import type { Label } from "../graph/label.ts";

/**
 * An error in a step. It propagates out of the feed to code that can format the element's origin.
 */
export class StepFailure extends Error {
  readonly step: Label;
  readonly origin: Origin | undefined;
  /** Formats the error message, given the formatted origin, such as "data.csv:17". */
  readonly headline: (origin: string | undefined) => string;
  /** What the user's code threw, if that is the cause. */
  readonly thrown: unknown;

  constructor(
    step: Label,
    origin: Origin | undefined,
    headline: (origin: string | undefined) => string,
    thrown?: unknown,
  ) {
    super(headline(undefined));
    this.step = step;
    this.origin = origin;
    this.headline = headline;
    this.thrown = thrown;
  }

  /**
   * Builds the error that the user sees. `from` is the formatted origin, and `within` is the output
   * that the steps were producing.
   */
  explain(from: string | undefined, within: string | undefined): ShardlineError {
    const { step, thrown } = this;
    return new ShardlineError(
      `${this.headline(from)}\n  ${describeStep(step, within)}${formatTrace(thrown)}`,
      thrown === undefined ? undefined : { cause: thrown },
    );
  }
}

export function failureOf(step: Label, thrown: unknown, origin?: Origin): StepFailure {
  if (thrown instanceof StepFailure) return thrown;
  const isOurs = thrown instanceof ShardlineError;
  const reason = thrown instanceof Error && !isOurs ? String(thrown) : messageOf(thrown);
  const headline = (from: string | undefined): string =>
    isOurs && !from
      ? reason
      : `Step ${quote(step.name)} failed${from ? ` on ${from}` : ""}: ${reason}`;
  return new StepFailure(step, origin, headline, thrown);
}

/**
 * The failure for an element that an outlet cannot accept. `action` follows "Cannot", as in "write
 * an element".
 */
export function outletFailure(
  step: Label,
  action: string,
  error: unknown,
  origin?: Origin,
): StepFailure {
  // Any error other than a `ShardlineError` comes from a getter in the user's value.
  if (!(error instanceof ShardlineError)) return failureOf(step, error, origin);
  return new StepFailure(
    step,
    origin,
    (from) => `Cannot ${action}: ${error.message}${from ? `\n  from ${from}` : ""}`,
  );
}

/** Runs a source's own work, such as listing or scanning, and adds its step to any error. */
export async function withStepContext<T>(
  step: Label,
  within: string | undefined,
  work: () => T | Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (thrown) {
    const headline = failureOf(step, thrown).headline(undefined);
    throw new ShardlineError(`${headline}\n  ${describeStep(step, within)}`, { cause: thrown });
  }
}

/** File and line of the user's code that added a step. */
export function siteOf(step: Label): string | undefined {
  return userFrames(step.site)[0]?.site;
}

/** As in `in step "map" (pets.ts:14), split "train"`. */
export function describeStep(step: Label, context?: string): string {
  const site = siteOf(step);
  return `in step ${quote(step.name)}${site ? ` (${site})` : ""}${context ? `, ${context}` : ""}`;
}

/** The error for an uncaught exception or unhandled rejection in user code. */
export function uncaughtError(thrown: unknown): ShardlineError {
  return new ShardlineError(
    `Your code failed outside any step, perhaps because an await is missing: ${messageOf(thrown)}` +
      formatTrace(thrown),
    { cause: thrown },
  );
}
