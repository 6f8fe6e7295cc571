// Runs one task of steps: a piece of a root, pushed through a chain's operators into an outlet.

import { DamagedWorkError, messageOf } from "../base/errors.ts";
import type { Origin } from "../shuffle/entry.ts";
import type { Intake } from "./exchange.ts";
import { failureOf, StepFailure } from "./failure.ts";
import type { Emit, Feed } from "./feed.ts";
import type { Flow } from "./flow.ts";
import type { Root } from "./plan.ts";
import { type Rejected, Rejects } from "./rejects.ts";
import type { Piece } from "./source.ts";
import type { Attempt } from "./stage.ts";
import type { StepsSpec } from "./stages/steps.ts";
import { StepClock } from "./step_clock.ts";

/** What one step did in one task. `elements` is what it put out, or what an outlet took. */
export type StepTally = [step: number, elements: number, seconds: number];

type Reject = (failure: StepFailure) => Promise<void>;

export async function runChain(
  flow: Flow,
  spec: StepsSpec,
  attempt: Attempt<unknown>,
): Promise<{ written: unknown; steps: StepTally[]; rejected?: Rejected }> {
  const planned = flow.plan.outlets[spec.outlet]!;
  const { root, operators, input, rereads } = planned.chains[spec.chain]!;
  const { bufferBytes, maxRejects } = flow.settings;
  const { part } = spec;
  const describe = (origin?: Origin): Promise<string | undefined> => flow.describe(origin, attempt);
  const rejects = new Rejects(attempt, { limit: maxRejects, within: planned.within }, describe);
  const steps = [root.step, ...operators, planned.step];
  const counts = new Float64Array(steps.length);
  const clock = new StepClock(steps.length);

  // Steps wrap their own failures. What is left is the root's, unless it was marked as the task's.
  let taskError: unknown;
  const mark = (error: unknown): never => {
    throw taskError = error;
  };
  const reject: Reject = (failure) => rejects.add(failure).catch(mark);

  /** Counts and times what step `i` hands to the next. */
  const probed = (feed: Feed<unknown>, i: number): Feed<unknown> => (emit) =>
    feed((value, input, position) => {
      counts[i]!++;
      clock.enter(i + 1);
      const busy = emit(value, input, position);
      // A wait is charged to the step that asked for it.
      if (!busy) clock.enter(i);
      return busy;
    });

  let intake: Intake<unknown> | undefined;
  try {
    let feed = await readRoot(flow, root, spec.pieces, attempt, reject);
    for (const [i, step] of operators.entries()) {
      const sideInputs = await flow.sideValues(step.work.sideInputs, attempt);
      const fail = (thrown: unknown, origin?: Origin) => failureOf(step, thrown, origin);
      feed = step.work.operator(probed(feed, i) as Feed<never>, { fail, reject, part, sideInputs });
    }
    const { emit, close } = intake = planned.outlet.open({
      step: planned.step,
      last: steps.at(-2)!,
      input,
      part,
      target: attempt,
      note: attempt.note,
      bufferBytes,
      groups: flow.groups(attempt),
      sideInputs: await flow.sideValues(planned.outlet.sideInputs, attempt),
      reject: (failure) => (counts[steps.length - 1]!--, reject(failure)),
    });
    const last = operators.length;
    await feed((value, input, position) => {
      try {
        counts[last]!++;
        clock.enter(last + 1);
        attempt.count(1);
        const busy = emit(value, input, position);
        if (busy) return busy.catch(mark);
        clock.enter(last);
      } catch (error) {
        mark(error);
      }
    }).catch((error: unknown) => {
      throw error === taskError ? error : failureOf(root.step, error);
    });
    flow.checkGroups();
    const seconds = clock.stop();
    const closing = performance.now();
    const [written, rejected] = [await close(), await rejects.close()];
    seconds[steps.length - 1]! += (performance.now() - closing) / 1000;
    // An outlet that shares its step with an inlet leaves the counting to that.
    counts[steps.length - 1] = planned.outlet.label
      ? counts[steps.length - 1]! + counts[steps.length - 2]!
      : 0;
    if (rereads) counts[0] = 0;
    const tallies = steps.map(({ number }, i): StepTally => [number, counts[i]!, seconds[i]!]);
    return { written, rejected, steps: tallies };
  } catch (error) {
    await Promise.all([intake?.abort?.(), rejects.abort()]);
    flow.checkGroups();
    if (!(error instanceof StepFailure)) throw error;
    if (error.thrown instanceof DamagedWorkError) throw error.thrown;
    throw error.explain(await describe(error.origin), planned.within);
  }
}

async function readRoot(
  flow: Flow,
  root: Root,
  pieces: readonly Piece[],
  attempt: Attempt<unknown>,
  reject: Reject,
): Promise<Feed<unknown>> {
  let done = 0;
  const progress = (fraction: number): void => attempt.progress((done + fraction) / pieces.length);
  const widen = flow.widenerOf(root);
  const widened = (origin: Origin): Origin => ({
    ...origin,
    input: widen?.(origin.input) ?? origin.input,
  });
  const feedOf =
    (read: (piece: Piece, emit: Emit<unknown>) => Promise<void>): Feed<unknown> => async (emit) => {
      const own: Emit<unknown> = widen
        ? (value, input, position) => emit(value, widen(input), position)
        : emit;
      for (; done < pieces.length; done++) await read(pieces[done]!, own);
    };
  if ("source" in root) {
    const context = {
      items: flow.itemsOf(root),
      progress,
      note: attempt.note,
      // A source's message names the place itself.
      reject: (error: Error, origin: Origin) =>
        reject(new StepFailure(root.step, widened(origin), () => messageOf(error), error)),
    };
    return feedOf((piece, emit) => root.source.read(piece, context, emit));
  }
  const context = {
    ...await flow.stored(root.from, attempt),
    progress,
    fail: (thrown: unknown, origin?: Origin) =>
      failureOf(root.step, thrown, origin && widened(origin)),
  };
  return feedOf((piece, emit) => root.inlet.read(piece, context, emit));
}
