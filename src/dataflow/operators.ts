import { ShardlineError } from "../base/errors.ts";
import { describeValue } from "../base/text.ts";
import type { Origin } from "../shuffle/entry.ts";
import { type Emit, isThenable, pull } from "./feed.ts";
import type { Fail, Operator } from "./step.ts";

/** Turns what a function returned for `value` into output. */
type Deliver<T, R> = (result: R, value: T, input: number, position: number) => void | Promise<void>;

interface Call<T, R> extends Origin {
  value: T;
  /** Never rejects, so a failure waits its turn like any result. */
  outcome: Promise<{ result: R } | { thrown: unknown }>;
}

/** Calls `fn` on each element, with up to `concurrency` calls pending, and delivers in order. */
function elementWise<T, R, U>(
  fn: (value: T) => R | PromiseLike<R>,
  concurrency: number,
  deliverTo: (emit: Emit<U>, fail: Fail) => Deliver<T, R>,
): Operator<T, U> {
  return (upstream, fail) => async (emit) => {
    const deliver = deliverTo(emit, fail);
    const pending: Call<T, R>[] = [];

    async function deliverOldest(): Promise<void> {
      const call = pending.shift()!;
      const outcome = await call.outcome;
      if ("thrown" in outcome) throw fail(outcome.thrown, call);
      await deliver(outcome.result, call.value, call.input, call.position);
    }

    await upstream((value, input, position) => {
      let returned: R | PromiseLike<R>;
      try {
        returned = fn(value);
      } catch (thrown) {
        throw fail(thrown, { input, position });
      }
      if (pending.length === 0 && !isThenable(returned)) {
        return deliver(returned, value, input, position);
      }
      const outcome = Promise.resolve(returned).then(
        (result) => ({ result }),
        (thrown: unknown) => ({ thrown }),
      );
      if (pending.push({ value, input, position, outcome }) >= concurrency) return deliverOldest();
    });
    while (pending.length > 0) await deliverOldest();
  };
}

export function map<T, U>(
  fn: (value: T) => U | PromiseLike<U>,
  concurrency: number,
): Operator<T, U> {
  return elementWise<T, U, U>(
    fn,
    concurrency,
    (emit) => (result, _, input, position) => emit(result, input, position),
  );
}

export function filter<T>(fn: (value: T) => unknown, concurrency: number): Operator<T, T> {
  return elementWise<T, unknown, T>(
    fn,
    concurrency,
    (emit) => (keep, value, input, position) => keep ? emit(value, input, position) : undefined,
  );
}

/** What `flatMap`, `transform` and `generate` take elements from. */
export type AnyIterable<T> = Iterable<T> | AsyncIterable<T>;

export function flatMap<T, U>(
  fn: (value: T) => AnyIterable<U> | PromiseLike<AnyIterable<U>>,
  concurrency: number,
): Operator<T, U> {
  return elementWise<T, AnyIterable<U>, U>(
    fn,
    concurrency,
    (emit, fail) => (results, _, input, position) =>
      drain(
        results,
        (result) => emit(result, input, position),
        (thrown) => fail(thrown, { input, position }),
      ),
  );
}

export function transform<T, U>(
  fn: (elements: AsyncIterableIterator<T>) => AnyIterable<U> | PromiseLike<AnyIterable<U>>,
): Operator<T, U> {
  return (upstream, fail) => async (emit) => {
    // An output is credited to the input that was read last.
    let origin: Origin | undefined;
    let upstreamFailure: { error: unknown } | undefined;
    async function* values(): AsyncGenerator<T, void> {
      try {
        for await (const element of pull(upstream)) {
          origin = element;
          yield element.value;
        }
      } catch (error) {
        upstreamFailure = { error };
        throw error;
      }
    }
    const blame = (thrown: unknown): unknown => upstreamFailure?.error ?? fail(thrown, origin);
    const inputs = values();
    try {
      const outputs = await Promise.try(fn, inputs).catch((thrown) =>
        Promise.reject(blame(thrown))
      );
      await drain(
        outputs,
        (value) => emit(value, origin?.input ?? 0, origin?.position ?? -1),
        blame,
      );
    } finally {
      await inputs.return();
    }
    // A function that swallows its input's failure would lose the rest of that input.
    if (upstreamFailure) throw upstreamFailure.error;
  };
}

/**
 * Pushes the items of the user's iterable, synchronously for as long as nothing waits. What the
 * iterable throws goes through `blame`; what `push` throws passes as it is.
 */
export function drain<T>(
  iterable: AnyIterable<T>,
  push: (item: T) => void | Promise<void>,
  blame: (thrown: unknown) => unknown,
): void | Promise<void> {
  let iterator: Iterator<T> | AsyncIterator<T>;
  try {
    iterator = iteratorOf(iterable);
  } catch (thrown) {
    throw blame(thrown);
  }

  /** Runs until the end, or until the iterator or `push` has to be waited for. */
  function advance(): PromiseLike<boolean | void> | undefined {
    while (true) {
      let next: IteratorResult<T> | PromiseLike<IteratorResult<T>>;
      try {
        next = iterator.next();
      } catch (thrown) {
        throw blame(thrown);
      }
      if (isThenable(next)) {
        return next.then(
          (arrived) => arrived.done || push(arrived.value),
          (thrown) => Promise.reject(blame(thrown)),
        );
      }
      if (next.done) return undefined;
      const busy = push(next.value);
      if (busy) return busy;
    }
  }

  async function close(error: unknown): Promise<never> {
    // The first failure is the one to report.
    await Promise.try(() => iterator.return?.()).catch(() => {});
    throw error;
  }

  async function finish(waiting: PromiseLike<boolean | void> | undefined): Promise<void> {
    while (waiting && await waiting !== true) waiting = advance();
  }

  try {
    const waiting = advance();
    return waiting && finish(waiting).catch(close);
  } catch (error) {
    return close(error);
  }
}

function iteratorOf<T>(iterable: AnyIterable<T>): Iterator<T> | AsyncIterator<T> {
  // A string is iterable, but nobody who returns one means its characters.
  if (typeof iterable === "object" && iterable !== null) {
    if (Symbol.asyncIterator in iterable) return iterable[Symbol.asyncIterator]();
    if (Symbol.iterator in iterable) return iterable[Symbol.iterator]();
  }
  throw new ShardlineError(
    `expected an array, a generator or another iterable, but found ${describeValue(iterable)}`,
  );
}
