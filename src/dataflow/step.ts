import { messageOf, ShardlineError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { userFrames } from "../runtime/stack.ts";
import type { Origin } from "../shuffle/entry.ts";
import type { Feed } from "./feed.ts";
import type { Source } from "./source.ts";

interface StepBase {
  readonly name: string;
  /** Made where the user's code added the step. Its stack is read only after a failure. */
  readonly site: Error;
}

export interface SourceStep extends StepBase {
  readonly source: Source<unknown>;
}

export interface OperatorStep extends StepBase {
  readonly parent: Step;
  readonly operator: Operator<never, unknown>;
}

/** A node of the graph. */
export type Step = SourceStep | OperatorStep;

/** Blames the step for what the user's function threw on the element from this origin. */
export type Fail = (thrown: unknown, origin?: Origin) => Error;

export type Operator<T, U> = (upstream: Feed<T>, fail: Fail) => Feed<U>;

/** The steps that lead to one, from its source on. */
export function chainOf(step: Step): [SourceStep, ...OperatorStep[]] {
  return "source" in step ? [step] : [...chainOf(step.parent), step];
}

/** Carries a failure out of a feed, to where its origin can be put into words. */
export class StepFailure extends Error {
  readonly step: Step;
  readonly origin: Origin | undefined;
  /** Words the failure, given its origin in words. */
  readonly headline: (origin: string | undefined) => string;
  /** What the user's code threw, if that is the cause. */
  readonly thrown: unknown;

  constructor(
    step: Step,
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
}

export function failureOf(step: Step, thrown: unknown, origin?: Origin): StepFailure {
  if (thrown instanceof StepFailure) return thrown;
  const isOurs = thrown instanceof ShardlineError;
  const reason = thrown instanceof Error && !isOurs ? String(thrown) : messageOf(thrown);
  const headline = (from: string | undefined): string =>
    isOurs && !from
      ? reason
      : `Step ${quote(step.name)} failed${from ? ` on ${from}` : ""}: ${reason}`;
  return new StepFailure(step, origin, headline, thrown);
}

/** As in `in step "map" (pets.ts:14), split "train"`. */
export function describeStep(step: Step, context?: string): string {
  const site = userFrames(step.site)[0]?.site;
  return `in step ${quote(step.name)}${site ? ` (${site})` : ""}${context ? `, ${context}` : ""}`;
}

/** The user's own part of a stack trace, to end a message with. */
export function formatTrace(thrown: unknown): string {
  if (!(thrown instanceof Error)) return "";
  return userFrames(thrown)
    .map(({ caller, site }) => caller ? `\n  at ${caller} (${site})` : `\n  at ${site}`).join("");
}

/** Words an exception that no step was waiting for. */
export function strayError(thrown: unknown): ShardlineError {
  return new ShardlineError(
    `The dataset's code failed outside any step, perhaps for want of an await: ${
      messageOf(thrown)
    }` +
      formatTrace(thrown),
    { cause: thrown },
  );
}
