// Runs one task of steps: a piece of a root, pushed through a chain's operators into an outlet.

import { DamagedWorkError, messageOf } from "../../platform/errors.ts";
import type { OutletWriter } from "../exchange/exchange.ts";
import type { Origin } from "../exchange/shuffle/entry.ts";
import type { Piece } from "../graph/source.ts";
import type { Attempt } from "../job/stage.ts";
import type { Flow } from "../plan/flow.ts";
import type { Root } from "../plan/plan.ts";
import type { ChainPiece, StepsSpec, StepTotals } from "../plan/steps_task.ts";
import { failureOf, StepFailure } from "./failure.ts";
import type { Emit, Feed } from "./feed.ts";
import { type Rejected, Rejects } from "./rejects.ts";
import { StepClock } from "./step_clock.ts";

type Reject = (failure: StepFailure) => Promise<void>;

/** Thrown through the steps once an outlet has reached its limit, so that they clean up. */
const LIMIT_REACHED = new Error("The outlet has taken enough");

export async function runChain(
  flow: Flow,
  { outlet, part, chainPieces }: StepsSpec,
  attempt: Attempt<unknown>,
): Promise<{ written: unknown; steps: StepTotals[]; rejected?: Rejected }> {
  const planned = flow.plan.outlets[outlet]!;
  const { bufferBytes, maxRejects } = flow.settings;
  const describe = (origin?: Origin): Promise<string | undefined> => flow.describe(origin, attempt);
  const rejects = new Rejects(attempt, { limit: maxRejects, within: planned.within }, describe);
  const totals: StepTotals[] = [];
  let taken = 0;

  // Steps wrap their own errors. Any other error is attributed to the root, unless `mark` has
  // recorded it as an error of the task itself.
  let taskError: unknown;
  const mark = (error: unknown): never => {
    throw taskError = error;
  };
  const reject: Reject = (failure) => rejects.add(failure).catch(mark);

  async function runChainPiece({ chain, pieces }: ChainPiece, emit: Emit<unknown>): Promise<void> {
    const { root, operators, rereads } = planned.chains[chain]!;
    const steps = [root.step, ...operators, planned.step];
    const counts = new Float64Array(steps.length);
    const clock = new StepClock(steps.length);

    /** Counts and times what step `i` hands to the next. */
    const probed = (feed: Feed<unknown>, i: number): Feed<unknown> => (emit) =>
      feed((value, input, position) => {
        counts[i]!++;
        clock.enter(i + 1);
        const busy = emit(value, input, position);
        // Time spent waiting is charged to the step that returned the promise.
        if (!busy) clock.enter(i);
        return busy;
      });

    let feed = await readRoot(flow, root, pieces, attempt, reject);
    for (const [i, step] of operators.entries()) {
      const sideInputs = await flow.sideValues(step.work.sideInputs, attempt);
      const fail = (thrown: unknown, origin?: Origin) => failureOf(step, thrown, origin);
      feed = step.work.operator(probed(feed, i) as Feed<never>, { fail, reject, part, sideInputs });
    }
    const last = operators.length;
    await feed((value, input, position) => {
      try {
        counts[last]!++;
        taken++;
        clock.enter(last + 1);
        attempt.count(1);
        const busy = emit(value, input, position);
        if (busy) return busy.catch(mark);
        clock.enter(last);
      } catch (error) {
        mark(error);
      }
    }).catch((error: unknown) => {
      if (error !== LIMIT_REACHED) throw error === taskError ? error : failureOf(root.step, error);
    });
    const seconds = clock.stop();
    if (rereads) counts[0] = 0;
    for (const [i, { number }] of steps.entries()) totals.push([number, counts[i]!, seconds[i]!]);
  }

  let writer: OutletWriter<unknown> | undefined;
  try {
    const { root, operators, input } = planned.chains[chainPieces[0]!.chain]!;
    const { emit, close } = writer = planned.outlet.open({
      step: planned.step,
      last: operators.at(-1) ?? root.step,
      input,
      part,
      target: attempt,
      note: attempt.note,
      bufferBytes,
      groups: flow.groups(attempt),
      sideInputs: await flow.sideValues(planned.outlet.sideInputs, attempt),
      reject: (failure) => (taken--, reject(failure)),
    });
    const { limit = Infinity } = planned.outlet;
    const emitUpToLimit: Emit<unknown> = async (value, input, position) => {
      await emit(value, input, position);
      if (taken >= limit) throw LIMIT_REACHED;
    };
    for (const chainPiece of chainPieces) {
      if (taken < limit) await runChainPiece(chainPiece, limit < Infinity ? emitUpToLimit : emit);
    }
    flow.checkGroups();
    const closing = performance.now();
    const [written, rejected] = [await close(), await rejects.close()];
    const own = totals.at(-1)!;
    // If an outlet shares its step with an inlet, the inlet counts the elements instead.
    if (planned.outlet.label) own[1] = taken;
    own[2] += (performance.now() - closing) / 1000;
    return { written, rejected, steps: totals };
  } catch (error) {
    await Promise.all([writer?.abort?.(), rejects.abort()]);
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
  const tagInput = flow.originTaggerOf(root);
  const tagOrigin = (origin: Origin): Origin => ({
    ...origin,
    input: tagInput?.(origin.input) ?? origin.input,
  });
  const feedOf =
    (read: (piece: Piece, emit: Emit<unknown>) => Promise<void>): Feed<unknown> => async (emit) => {
      const own: Emit<unknown> = tagInput
        ? (value, input, position) => emit(value, tagInput(input), position)
        : emit;
      for (; done < pieces.length; done++) await read(pieces[done]!, own);
    };
  if ("source" in root) {
    const context = {
      items: flow.itemsOf(root),
      listedForJob: flow.settings.exclusiveThread,
      progress,
      note: attempt.note,
      // A source's error message already includes the location.
      reject: (error: Error, origin: Origin) =>
        reject(new StepFailure(root.step, tagOrigin(origin), () => messageOf(error), error)),
    };
    return feedOf((piece, emit) => root.source.read(piece, context, emit));
  }
  const context = {
    ...await flow.stored(root.from, attempt),
    progress,
    fail: (thrown: unknown, origin?: Origin) =>
      failureOf(root.step, thrown, origin && tagOrigin(origin)),
  };
  return feedOf((piece, emit) => root.inlet.read(piece, context, emit));
}
