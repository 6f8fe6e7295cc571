import type { Origin } from "../exchange/shuffle/entry.ts";
import type { Operator, OperatorContext } from "../graph/step.ts";
import { type AnyIterable, drain } from "./drain.ts";
import type { StepFailure } from "./failure.ts";
import { type Emit, isThenable, pull } from "./feed.ts";

/** A function of the user's. It gets a second argument only if its step has side inputs. */
type StepFunction<T, R> = (value: T, sideInputs: never) => R | PromiseLike<R>;

function bind<T, R>(
  fn: StepFunction<T, R>,
  { sideInputs }: OperatorContext,
): (value: T) => R | PromiseLike<R> {
  return sideInputs ? (value) => fn(value, sideInputs as never) : fn as (value: T) => R;
}

/** Turns what a function returned for `value` into output. */
type Deliver<T, R> = (result: R, input: number, position: number, value: T) => void | Promise<void>;

interface Call<T, R> extends Origin {
  value: T;
  /** Never rejects, so errors are handled in input order, like results. */
  outcome: Promise<{ result: R } | { thrown: unknown }>;
}

/** Calls `fn` on each element, with up to `concurrency` calls pending, and delivers in order. */
function elementWise<T, R, U>(
  fn: StepFunction<T, R>,
  concurrency: number,
  deliverTo: (emit: Emit<U>, context: OperatorContext) => Deliver<T, R>,
): Operator<T, U> {
  return (upstream, context) => async (emit) => {
    const { fail, reject } = context;
    const [call, deliver] = [bind(fn, context), deliverTo(emit, context)];
    const pending: Call<T, R>[] = [];

    async function deliverOldest(): Promise<void> {
      const oldest = pending.shift()!;
      const outcome = await oldest.outcome;
      if ("thrown" in outcome) return reject(fail(outcome.thrown, oldest));
      await deliver(outcome.result, oldest.input, oldest.position, oldest.value);
    }

    await upstream((value, input, position) => {
      let returned: R | PromiseLike<R>;
      try {
        returned = call(value);
      } catch (thrown) {
        return reject(fail(thrown, { input, position }));
      }
      if (pending.length === 0 && !isThenable(returned)) {
        return deliver(returned, input, position, value);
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

export function map<T, U>(fn: StepFunction<T, U>, concurrency: number): Operator<T, U> {
  return elementWise<T, U, U>(
    fn,
    concurrency,
    (emit) => emit,
  );
}

export function filter<T>(fn: StepFunction<T, unknown>, concurrency: number): Operator<T, T> {
  return elementWise<T, unknown, T>(
    fn,
    concurrency,
    (emit) => (keep, input, position, value) => keep ? emit(value, input, position) : undefined,
  );
}

/** Pairs each element with its key. An error from `check` is treated as an error from `fn`. */
export function keyBy<T, K, Checked>(
  fn: StepFunction<T, K>,
  concurrency: number,
  check: (key: K) => Checked,
): Operator<T, [Checked, T]> {
  return elementWise<T, K, [Checked, T]>(
    fn,
    concurrency,
    (emit, { fail, reject }) => (key, input, position, value) => {
      let checked: Checked;
      try {
        checked = check(key);
      } catch (error) {
        return reject(fail(error, { input, position }));
      }
      return emit([checked, value], input, position);
    },
  );
}

/** An error from `check` is treated as an error from `fn`. */
export function flatMap<T, U>(
  fn: StepFunction<T, AnyIterable<U>>,
  concurrency: number,
  check?: (result: U) => unknown,
): Operator<T, unknown> {
  return elementWise<T, AnyIterable<U>, unknown>(
    fn,
    concurrency,
    (emit, { fail, reject }) => (results, input, position) => {
      let own: StepFailure | undefined;
      const wrapError = (thrown: unknown): StepFailure => own = fail(thrown, { input, position });
      const push = (result: unknown): void | Promise<void> => {
        if (!check) return emit(result, input, position);
        try {
          result = check(result as U);
        } catch (error) {
          throw wrapError(error);
        }
        return emit(result, input, position);
      };
      return drain(results, push, wrapError)
        ?.catch((error) => error === own ? reject(error) : Promise.reject(error));
    },
  );
}

/** A batch has the origin of its first element. */
export function batch<T>(size: number): Operator<T, T[]> {
  return (upstream) => async (emit) => {
    let [held, firstInput, firstPosition] = [[] as T[], 0, 0];
    const flush = (): void | Promise<void> => {
      const full = held;
      held = [];
      return emit(full, firstInput, firstPosition);
    };
    await upstream((value, input, position) => {
      if (held.length === 0) [firstInput, firstPosition] = [input, position];
      if (held.push(value) === size) return flush();
    });
    if (held.length > 0) await flush();
  };
}

export function transform<T, U>(
  fn: StepFunction<AsyncIterableIterator<T>, AnyIterable<U>>,
): Operator<T, U> {
  return (upstream, context) => async (emit) => {
    // Each output gets the origin of the most recently read input.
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
    const wrapError = (thrown: unknown): unknown =>
      upstreamFailure?.error ?? context.fail(thrown, origin);
    const inputs = values();
    try {
      const outputs = await Promise.try(bind(fn, context), inputs).catch((thrown) =>
        Promise.reject(wrapError(thrown))
      );
      await drain(
        outputs,
        (value) => emit(value, origin?.input ?? 0, origin?.position ?? -1),
        wrapError,
      );
    } finally {
      await inputs.return();
    }
    // Rethrow an upstream error that `fn` swallowed, or the rest of the input would be lost.
    if (upstreamFailure) throw upstreamFailure.error;
  };
}
