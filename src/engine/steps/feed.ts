/**
 * Receives an element with its origin: two numbers that its source can format as a location. A
 * returned promise is backpressure, and must be awaited before the next call.
 */
export type Emit<T> = (value: T, input: number, position: number) => void | Promise<void>;

/**
 * Pushes elements to `emit`. A step is a function from feed to feed, so fused steps are nested
 * calls: between a source's batch and the sink there is no array and, unless a step waits, no
 * promise.
 */
export type Feed<T> = (emit: Emit<T>) => Promise<void>;

export interface Element<T> {
  value: T;
  input: number;
  position: number;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  // Fast path: steps mostly return primitives and arrays, and looking up a missing method is slow.
  if (typeof value !== "object" || Array.isArray(value)) return false;
  return typeof (value as { then?: unknown } | null | undefined)?.then === "function";
}

/** Thrown into a feed whose consumer has stopped, so that its `finally` blocks run. */
const STOP = new Error("The consumer stopped reading");

/** Converts a push-based feed to an async iterator. The feed advances only on demand. */
export async function* pull<T>(feed: Feed<T>): AsyncGenerator<Element<T>, void> {
  let arrival = Promise.withResolvers<Element<T> | undefined>();
  let demand: PromiseWithResolvers<void> | undefined;
  let failure: { error: unknown } | undefined;
  const finished = feed((value, input, position) => {
    demand = Promise.withResolvers();
    arrival.resolve({ value, input, position });
    return demand.promise;
  }).catch((error: unknown) => void (failure = { error })).then(() => arrival.resolve(undefined));
  try {
    for (let element; (element = await arrival.promise);) {
      arrival = Promise.withResolvers();
      yield element;
      demand!.resolve();
    }
  } finally {
    demand?.reject(STOP);
    await finished;
  }
  if (failure) throw failure.error;
}
