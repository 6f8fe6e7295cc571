import { ShardlineError } from "../base/errors.ts";
import { checkCount, checkOptionNames } from "../base/options.ts";
import { describeValue } from "../base/text.ts";
import { type Emit, pull } from "./feed.ts";
import { runHere } from "./fuse.ts";
import * as operators from "./operators.ts";
import type { AnyIterable } from "./operators.ts";
import type { Source } from "./source.ts";
import type { Operator, Step } from "./step.ts";

/** Options of `map`, `flatMap` and `filter`. */
export interface StepOptions {
  /** How many calls of an async function may be pending in one task. 8 by default. */
  concurrency?: number;
}

export let stepOf: (collection: Collection<unknown>) => Step;

export function fromSource<T>(name: string, source: Source<T>): Collection<T> {
  return new Collection({ name, source, site: new Error() });
}

export function checkFunction(step: string, fn: unknown): void {
  if (typeof fn === "function") return;
  throw new ShardlineError(`${step} needs a function, but got ${describeValue(fn)}`);
}

/**
 * A bounded sequence of elements. It is a description: nothing runs until a build, `collect` or
 * `for await` asks. Every method returns a new collection, and order is always kept.
 */
export class Collection<out T> implements AsyncIterable<T> {
  readonly #step: Step;

  static {
    stepOf = (collection) => collection.#step;
  }

  /** Collections come from sources such as `create` and `files`. */
  constructor(step: Step) {
    this.#step = step;
  }

  #then<U>(name: string, fn: unknown, operator: Operator<T, U>): Collection<U> {
    checkFunction(name, fn);
    return new Collection({ name, operator, parent: this.#step, site: new Error() });
  }

  /** One element for each element. */
  map<const U>(fn: (element: T) => U | PromiseLike<U>, options?: StepOptions): Collection<U> {
    return this.#then("map", fn, operators.map(fn, concurrencyOf(options)));
  }

  /** Any number of elements for each element. A generator's elements are streamed. */
  flatMap<const U>(
    fn: (element: T) => AnyIterable<U> | PromiseLike<AnyIterable<U>>,
    options?: StepOptions,
  ): Collection<U> {
    return this.#then("flatMap", fn, operators.flatMap(fn, concurrencyOf(options)));
  }

  /** The elements for which `fn` is truthy. */
  filter<U extends T>(fn: (element: T) => element is U, options?: StepOptions): Collection<U>;
  filter(fn: (element: T) => unknown, options?: StepOptions): Collection<T>;
  filter(fn: (element: T) => unknown, options?: StepOptions): Collection<T> {
    return this.#then("filter", fn, operators.filter(fn, concurrencyOf(options)));
  }

  /**
   * The general step. `fn` is called once for each task, with that task's elements, so it can set
   * something up before its loop and tear it down in a `finally`.
   */
  transform<const U>(
    fn: (elements: AsyncIterableIterator<T>) => AnyIterable<U> | PromiseLike<AnyIterable<U>>,
  ): Collection<U> {
    return this.#then("transform", fn, operators.transform(fn));
  }

  /** Passes this collection to a function, so that a reusable chain of steps reads in order. */
  apply<R>(composite: (collection: Collection<T>) => R): R {
    checkFunction("apply", composite);
    return composite(this);
  }

  /** Gives the last step the name that messages use for it. */
  named(name: string): Collection<T> {
    return new Collection({ ...this.#step, name: String(name) });
  }

  /** Runs the steps in this thread and returns all elements. */
  async collect(): Promise<T[]> {
    const elements: T[] = [];
    await runHere(this.#step, (element) => void elements.push(element as T));
    return elements;
  }

  /** Runs the steps in this thread, no further than the loop has asked. */
  async *[Symbol.asyncIterator](): AsyncGenerator<T, void, undefined> {
    for await (const { value } of pull<T>((emit) => runHere(this.#step, emit as Emit<unknown>))) {
      yield value;
    }
  }
}

function concurrencyOf(options: StepOptions = {}): number {
  checkOptionNames("A step", options, ["concurrency"]);
  const { concurrency = 8 } = options;
  checkCount("concurrency", concurrency);
  return concurrency;
}
