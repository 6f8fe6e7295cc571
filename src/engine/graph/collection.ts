import type { Group } from "../../data/group.ts";
import { type Key, keyOfValue, toKey } from "../../data/key.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkCount, checkOptionNames } from "../../platform/options.ts";
import { describeValue } from "../../platform/text.ts";
import { combined, combinedPerKey } from "../exchange/combined.ts";
import { grouped } from "../exchange/grouped.ts";
import { distinct, reshuffled } from "../exchange/scattered.ts";
import type { AnyIterable } from "../steps/drain.ts";
import * as operators from "../steps/operators.ts";
import { checkCombiner, type Combiner, type Compare } from "./combiner.ts";
import * as combiners from "./combiners.ts";
import { label } from "./label.ts";
import { type ByOutput, type OutputName, type Outputs, Router } from "./router.ts";
import { collectHere, streamHere } from "./run_here.ts";
import { highestPriority, withRandomPriority } from "./sample.ts";
import type { SideValues } from "./side_input.ts";
import * as side from "./side_input.ts";
import type { Source } from "./source.ts";
import type { Operator, SideInput, SideInputs, Step, Work } from "./step.ts";

/** Options of the steps that call a function on each element. */
export interface StepOptions<S extends SideInputs = never> {
  /** How many calls of an async function may be pending in one task. 8 by default. */
  concurrency?: number;
  /** Other collections that the function needs. It gets their values as its second argument. */
  sideInputs?: S;
}

type StepFunction<T, S, R> = (element: T, sideInputs: NoInfer<SideValues<S>>) => R | PromiseLike<R>;
type Keyed<K, V> = Collection<readonly [K, V]>;

/** Widens a key's literal types, so that a map with known keys can be queried with any key. */
type Widened<K> = K extends string ? string
  : K extends number ? number
  : K extends readonly unknown[] ? { readonly [I in keyof K]: Widened<K[I]> }
  : K;

export let stepOf: (collection: Collection<unknown>) => Step;

export function fromWork<T>(name: string, work: Work): Collection<T> {
  return new Collection({ ...label(name), work });
}

export function fromSource<T>(name: string, source: Source<T>): Collection<T> {
  return fromWork(name, { source });
}

export function checkFunction(step: string, fn: unknown): void {
  if (typeof fn === "function") return;
  throw new ShardlineError(`${step} needs a function, but got ${describeValue(fn)}`);
}

/**
 * Checks that `given` is a collection, and returns its step. `user` names the calling function in
 * the error.
 */
export function checkCollection(user: string, given: unknown): Step {
  if (given instanceof Collection) return stepOf(given);
  throw new ShardlineError(`${user} needs a collection, but got ${describeValue(given)}`);
}

/**
 * A bounded sequence of elements. It is lazy: nothing runs until a build, a pipeline, `collect` or
 * `for await` consumes it. Element-wise steps preserve order. Steps that group by key produce a
 * different order, which depends only on the data.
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

  #then<U>(
    { name, fn, takes }: { name: string; fn: unknown; takes?: number },
    options: StepOptions<SideInputs> = {},
    operatorFor: (concurrency: number) => Operator<T, unknown>,
  ): Collection<U> {
    checkFunction(name, fn);
    checkOptionNames(name, options, ["sideInputs", ...name === "transform" ? [] : ["concurrency"]]);
    const { concurrency = 8, sideInputs } = options;
    checkCount("concurrency", concurrency);
    if (sideInputs !== undefined) side.checkSideInputs(sideInputs);
    const operator = operatorFor(concurrency);
    const copy = sideInputs && { ...sideInputs };
    return fromWork(name, { parent: this.#step, operator, sideInputs: copy, takes });
  }

  /** Applies `fn` to each element. */
  map<const U, S extends SideInputs = never>(
    fn: StepFunction<T, S, U>,
    options?: StepOptions<S>,
  ): Collection<U> {
    return this.#then({ name: "map", fn, takes: 1 }, options, (most) => operators.map(fn, most));
  }

  /** Maps each element to any number of elements. A generator's elements are streamed. */
  flatMap<const U extends Element, S extends SideInputs = never>(
    fn: StepFunction<T, S, AnyIterable<U>>,
    options?: StepOptions<S>,
  ): Collection<U> {
    return this.#then({ name: "flatMap", fn }, options, (most) => operators.flatMap(fn, most));
  }

  /** The elements for which `fn` is truthy. */
  filter<U extends T, S extends SideInputs = never>(
    fn: (element: T, sideInputs: SideValues<S>) => element is U,
    options?: StepOptions<S>,
  ): Collection<U>;
  filter<S extends SideInputs = never>(
    fn: StepFunction<T, S, unknown>,
    options?: StepOptions<S>,
  ): Collection<T>;
  filter(fn: StepFunction<T, never, unknown>, options?: StepOptions<SideInputs>): Collection<T> {
    const step = { name: "filter", fn, takes: 1 };
    return this.#then(step, options, (most) => operators.filter(fn, most));
  }

  /** `[key, element]` for each element. */
  keyBy<const K extends Key, S extends SideInputs = never>(
    fn: StepFunction<T, S, K>,
    options?: StepOptions<S>,
  ): Collection<[K, T]> {
    const step = { name: "keyBy", fn, takes: 1 };
    return this.#then(step, options, (most) => operators.keyBy(fn, most, toKey));
  }

  /** Groups consecutive elements into arrays of `size`. The last of each task may be shorter. */
  batch(size: number): Collection<T[]> {
    checkCount("The size of a batch", size ?? NaN);
    return fromWork("batch", { parent: this.#step, operator: operators.batch(size), takes: size });
  }

  /**
   * The general step. `fn` is called once for each task, with that task's elements, so it can set
   * something up before its loop and tear it down in a `finally`.
   */
  transform<const U, S extends SideInputs = never>(
    fn: StepFunction<AsyncIterableIterator<T>, S, AnyIterable<U>>,
    options?: Pick<StepOptions<S>, "sideInputs">,
  ): Collection<U> {
    return this.#then({ name: "transform", fn }, options, () => operators.transform(fn));
  }

  /**
   * Sends each element to the output that `fn` chooses. Given names, it returns an object of
   * collections. Given a count, it returns an array, and `fn` gives an index.
   */
  partition<const O extends Outputs, S extends SideInputs = never>(
    outputs: O,
    fn: StepFunction<T, S, OutputName<NoInfer<O>>>,
    options?: StepOptions<S>,
  ): ByOutput<O, Collection<T>> {
    const router = new Router("partition", outputs);
    const operatorFor = (most: number) =>
      operators.keyBy(fn, most, (name) => router.numberOf(name));
    const tagged = this.#then({ name: "partition", fn }, options, operatorFor);
    return router.open(tagged.#step, fromWork) as ByOutput<O, Collection<T>>;
  }

  /** Like `flatMap` with several outputs: `fn` gives pairs of an output's name and an element. */
  route<
    const Name extends string,
    const Pair extends readonly [NoInfer<Name>, unknown],
    S extends SideInputs = never,
  >(
    outputs: readonly Name[],
    fn: StepFunction<T, S, AnyIterable<Pair>>,
    options?: StepOptions<S>,
  ): { [N in Name]: Collection<Routed<Pair, N>> } {
    const router = new Router("route", outputs);
    const operatorFor = (most: number) => operators.flatMap(fn, most, (pair) => router.tag(pair));
    const tagged = this.#then({ name: "route", fn }, options, operatorFor);
    return router.open(tagged.#step, fromWork) as { [N in Name]: Collection<Routed<Pair, N>> };
  }

  /** Passes this collection to a function, so that a reusable chain of steps reads in order. */
  apply<R>(composite: (collection: Collection<T>) => R): R {
    checkFunction("apply", composite);
    return composite(this);
  }

  /** Sets the name of the last step, as shown in messages and in the summary. */
  named(name: string): Collection<T> {
    return new Collection({ ...this.#step, name: String(name) });
  }

  /** Each key once, with all its values. */
  groupByKey<K extends Key, V>(this: Keyed<K, V>): Collection<[K, Group<V>]> {
    return fromWork("groupByKey", grouped([this.#step], (key, [all], emit) => emit([key, all])));
  }

  /** Each key once, with its values combined. Most of the work is done before the shuffle. */
  combinePerKey<K extends Key, V, A, R>(
    this: Keyed<K, V>,
    combiner: Combiner<V, A, R>,
  ): Collection<[K, R]> {
    checkCombiner("combinePerKey", combiner);
    return fromWork("combinePerKey", combinedPerKey(this.#step, combiner));
  }

  /** Each key once, with the number of its values. */
  countPerKey<K extends Key>(this: Keyed<K, unknown>): Collection<[K, number]> {
    return fromWork("countPerKey", combinedPerKey(this.#step, combiners.count()));
  }

  /** One element: all elements combined. */
  combine<A, R>(combiner: Combiner<T, A, R>): Collection<R> {
    checkCombiner("combine", combiner);
    return fromWork("combine", combined(this.#step, combiner));
  }

  /** One element: the number of elements. */
  count(): Collection<number> {
    return fromWork("count", combined(this.#step, combiners.count()));
  }

  /** The first of each set of equal elements, or of elements with equal keys. */
  distinct(keyOf?: (element: T) => Key): Collection<T> {
    if (keyOf !== undefined) checkFunction("distinct", keyOf);
    return fromWork("distinct", distinct(this.#step, keyOf ?? keyOfValue));
  }

  /** The `size` largest elements, the largest first. They must fit in memory. */
  top(size: number, compare?: Compare<T>): Collection<T> {
    return fromWork("top", combined(this.#step, combiners.top(size, compare), true));
  }

  /** A uniform sample of `size` elements, the same in every run. They must fit in memory. */
  sample(size: number, options: { seed?: number } = {}): Collection<T> {
    checkOptionNames("sample", options, ["seed"]);
    checkCount("The size of a sample", size ?? NaN);
    const { seed = 0 } = options;
    if (!Number.isSafeInteger(seed)) {
      throw new ShardlineError(`sample needs an integer as seed, but got ${describeValue(seed)}`);
    }
    const prioritised = fromWork("draw", {
      parent: this.#step,
      operator: withRandomPriority(seed),
    });
    return fromWork("sample", combined(prioritised.#step, highestPriority(size), true));
  }

  /**
   * The same elements, shuffled and spread over many tasks. They are stored, so a retry of a later
   * step does not run the earlier steps again.
   */
  reshuffle(): Collection<T> {
    return fromWork("reshuffle", reshuffled(this.#step));
  }

  /** The only element, as a side input. */
  asSingleton(): SideInput<T> {
    return side.asSingleton(this.#step);
  }

  /** All elements in order, as a side input. */
  asList(): SideInput<readonly T[]> {
    return side.asList(this.#step);
  }

  /** The value of each key, as a side input. A key may occur once. */
  asMap<K extends Key, V>(this: Keyed<K, V>): SideInput<ReadonlyMap<Widened<K>, V>> {
    return side.asMap(this.#step) as SideInput<never>;
  }

  /** Runs the steps in this thread and returns all elements. */
  collect(): Promise<T[]> {
    return collectHere(this.#step) as Promise<T[]>;
  }

  /** Runs the steps in this thread, lazily, as the loop asks for elements. */
  [Symbol.asyncIterator](): AsyncGenerator<T, void, undefined> {
    return streamHere(this.#step) as AsyncGenerator<T, void, undefined>;
  }
}

/** The values of the pairs that may go to output `N`. */
type Routed<Pair, N> = Pair extends readonly [infer Name, infer V] ? N extends Name ? V : never
  : never;

/**
 * Any value. Listing the pair type makes the compiler infer a tuple, not an array, for a pair that
 * an inner `map` returns.
 */
type Element = readonly [unknown, unknown] | NonNullable<unknown> | null | undefined;
