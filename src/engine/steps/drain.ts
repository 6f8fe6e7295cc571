import { ShardlineError } from "../../platform/errors.ts";
import { describeValue } from "../../platform/text.ts";
import { isThenable } from "./feed.ts";

/** What `flatMap`, `transform` and `generate` take elements from. */
export type AnyIterable<T> = Iterable<T> | AsyncIterable<T>;

/**
 * Pushes each item of the user's iterable, synchronously until something returns a promise. Errors
 * from the iterable go through `wrapError`, and errors from `push` do not. Both are returned as a
 * rejected promise.
 */
export function drain<T>(
  iterable: AnyIterable<T>,
  push: (item: T) => void | Promise<void>,
  wrapError: (thrown: unknown) => unknown,
): void | Promise<void> {
  return Array.isArray(iterable)
    ? drainArray<T>(iterable, push)
    : drainIterator(iterable, push, wrapError);
}

function drainArray<T>(items: T[], push: (item: T) => void | Promise<void>): void | Promise<void> {
  let next = 0;
  const advance = (): void | Promise<void> => {
    while (next < items.length) {
      const busy = push(items[next++]!);
      if (busy) return busy;
    }
  };
  const finish = async (busy: void | Promise<void>): Promise<void> => {
    for (; busy; busy = advance()) await busy;
  };
  try {
    const busy = advance();
    return busy && finish(busy);
  } catch (error) {
    return Promise.reject(error);
  }
}

function drainIterator<T>(
  iterable: AnyIterable<T>,
  push: (item: T) => void | Promise<void>,
  wrapError: (thrown: unknown) => unknown,
): void | Promise<void> {
  let iterator: Iterator<T> | AsyncIterator<T>;
  try {
    iterator = iteratorOf(iterable);
  } catch (thrown) {
    return Promise.reject(wrapError(thrown));
  }

  /** Runs until the end, or until the iterator or `push` has to be waited for. */
  function advance(): PromiseLike<boolean | void> | undefined {
    while (true) {
      let next: IteratorResult<T> | PromiseLike<IteratorResult<T>>;
      try {
        next = iterator.next();
      } catch (thrown) {
        throw wrapError(thrown);
      }
      if (isThenable(next)) {
        return next.then(
          (arrived) => arrived.done || push(arrived.value),
          (thrown) => Promise.reject(wrapError(thrown)),
        );
      }
      if (next.done) return undefined;
      const busy = push(next.value);
      if (busy) return busy;
    }
  }

  async function close(error: unknown): Promise<never> {
    // Ignore an error from closing the iterator, so that the original error is reported.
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
  // Strings are iterable, but returning one is almost certainly a mistake, so they are refused.
  if (typeof iterable === "object" && iterable !== null) {
    if (Symbol.asyncIterator in iterable) return iterable[Symbol.asyncIterator]();
    if (Symbol.iterator in iterable) return iterable[Symbol.iterator]();
  }
  throw new ShardlineError(
    `expected an array, a generator or another iterable, but found ${describeValue(iterable)}`,
  );
}
