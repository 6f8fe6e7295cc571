import { ShardlineError } from "../base/errors.ts";
import type { Origin } from "../shuffle/entry.ts";
import type { Emit, Feed } from "./feed.ts";
import { type ItemList, listOf, type Piece, type ReadContext } from "./source.ts";
import {
  chainOf,
  describeStep,
  failureOf,
  formatTrace,
  type SourceStep,
  type Step,
  StepFailure,
} from "./step.ts";

export async function describeOrigin(
  last: Step,
  origin: Origin | undefined,
  items: ItemList<unknown>,
): Promise<string | undefined> {
  // A transform may yield before it has read anything.
  return origin && origin.position >= 0
    ? await chainOf(last)[0].source.locate(origin, items)
    : undefined;
}

/** Puts a failure into words. `within` is what the steps were making, such as a split. */
async function explain(
  failure: StepFailure,
  items: ItemList<unknown>,
  within?: string,
): Promise<ShardlineError> {
  const { step, origin, thrown } = failure;
  const headline = failure.headline(await describeOrigin(step, origin, items));
  const message = `${headline}\n  ${describeStep(step, within)}${formatTrace(thrown)}`;
  return new ShardlineError(message, thrown === undefined ? undefined : { cause: thrown });
}

/** Runs a source's own work, such as listing or scanning, and blames its step for a failure. */
export async function blameSource<T>(
  step: SourceStep,
  within: string | undefined,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (thrown) {
    const headline = failureOf(step, thrown).headline(undefined);
    throw new ShardlineError(`${headline}\n  ${describeStep(step, within)}`, { cause: thrown });
  }
}

/** Pushes one piece of a source through all the steps up to `last`. */
export async function runFused(
  last: Step,
  piece: Piece,
  context: ReadContext<unknown> & { within?: string },
  sink: Emit<unknown>,
): Promise<void> {
  const [first, ...rest] = chainOf(last);
  let feed: Feed<unknown> = (emit) => first.source.read(piece, context, emit);
  for (const step of rest) {
    feed = step.operator(feed as Feed<never>, (thrown, origin) => failureOf(step, thrown, origin));
  }
  // Steps wrap their own failures. What is left is the source's, unless the sink threw it.
  let sinkError: unknown;
  const remember = (error: unknown): never => {
    throw sinkError = error;
  };
  try {
    await feed((value, input, position) => {
      try {
        return sink(value, input, position)?.catch(remember);
      } catch (error) {
        remember(error);
      }
    });
  } catch (error) {
    if (error === sinkError && !(error instanceof StepFailure)) throw error;
    throw await explain(failureOf(first, error), context.items, context.within);
  }
}

/** Runs a whole collection in this thread, in order. */
export async function runHere(last: Step, sink: Emit<unknown>): Promise<void> {
  const [first] = chainOf(last);
  const { source } = first;
  const found: unknown[] = [];
  const items = listOf(found);
  const pieces = await blameSource(first, undefined, async () => {
    for await (const item of source.items?.() ?? []) found.push(item);
    const findings = [];
    for (const part of await source.scanner?.parts(items) ?? []) {
      findings.push(await source.scanner!.scan(part, items));
    }
    return source.cut(items, findings);
  });
  const notes = new Set<string>();
  const note = (message: string): void => {
    if (!notes.has(message)) console.error(message);
    notes.add(message);
  };
  for (const piece of pieces) await runFused(last, piece, { items, note, progress() {} }, sink);
}
