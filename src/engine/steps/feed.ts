/**
 * Receives an element with its origin: two numbers that its source can put into words. A returned
 * promise is backpressure, and must settle before the next call.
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
  // Steps mostly give primitives and arrays, and looking for a method that is absent is slow.
  if (typeof value !== "object" || Array.isArray(value)) return false;
  return typeof (value as { then?: unknown } | null | undefined)?.then === "function";
}

/** Thrown into a feed whose consumer has left, so that its `finally` blocks run. */
const STOP = new Error("The consumer stopped reading");

/** Turns a feed inside out. The feed advances only while the iterator is asked for more. */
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
