// A preprocessing function runs once, on symbolic columns that stand for the features. Its calls
// build a graph, which records which analysers depend on the results of others.

import { checkFunction } from "../../engine/graph/collection.ts";
import { Feature } from "../../features/feature.ts";
import type { Tensor } from "../../features/shapes.ts";
import type { FeatureSpec } from "../../features/spec.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkCount, checkOptionNames } from "../../platform/options.ts";
import { describeValue } from "../../platform/text.ts";
import { expectOf } from "../workflow/expect.ts";
import type { Analysis } from "./analysers.ts";

export const MAX_TOKENS = 1_000_000;
const MAX_BUCKETS = 1000;

/** One step of the graph. `of` are the steps whose values it takes. */
export type Node =
  | { step: "input"; of: []; name: string }
  | { step: "field"; of: [Node]; name: string }
  | { step: "constant"; of: []; value: unknown }
  | { step: "map"; of: Node[]; fn: (...values: never[]) => unknown }
  | { step: "fill"; of: [Node, Node] }
  | { step: "isMissing"; of: [Node] }
  | { step: "as"; of: [Node]; spec: FeatureSpec }
  | { step: "analyse"; of: [Node]; analysis: Analysis };

/** The type `T` with each element replaced by a number. */
type Each<T> = unknown extends T ? unknown
  : T extends null | undefined ? null
  : T extends readonly (infer Item)[] ? Each<Item>[]
  : T extends Tensor<unknown> ? Tensor<number[]>
  : number;

type Filled<T, U> =
  | (U extends number ? T extends bigint ? number : NonNullable<T> : NonNullable<T>)
  | U;

/** Options of `Column.vocabulary`. */
export interface VocabularyOptions {
  /** Keeps only this many of the commonest tokens. */
  topK?: number;
  /** Keeps only tokens that occur this often. By default 1. */
  minCount?: number;
  /**
   * Other tokens get one of this many ids after the vocabulary's, by a hash. With 0, the default,
   * they get -1.
   */
  numOovBuckets?: number;
}

export let nodeOf: (column: Column) => Node;

/**
 * Stands for one value in each example. A null stays null until `fill`. Analysers learn only from
 * the training split, ignore NaN and the infinities, and work on each element of a list.
 */
export class Column<out T = unknown> {
  /** Never set. It only carries the type. */
  declare protected readonly value?: T;
  readonly #node: Node;

  static {
    nodeOf = (column) => column.#node;
  }

  /** Columns come from a preprocessing function's argument. */
  constructor(node: Node) {
    this.#node = node;
  }

  /** Your own function of each value that is not null. It must not be async. */
  map<V, U>(
    this: Column<V>,
    fn: (value: NonNullable<V>) => U,
  ): Column<U | (null extends V ? null : never)> {
    return derive([this], fn as (value: unknown) => U) as Column<U>;
  }

  /**
   * Replaces null and NaN with a value, such as `column.median()`. If that is a number, bigints are
   * converted to numbers.
   */
  fill<V, U>(this: Column<V>, filler: U | Column<U>): Column<Filled<V, U>> {
    const other: Node = filler instanceof Column
      ? filler.#node
      : { step: "constant", of: [], value: filler };
    return new Column({ step: "fill", of: [this.#node, other] });
  }

  /** Whether the value is null or NaN. */
  isMissing(): Column<boolean> {
    return new Column({ step: "isMissing", of: [this.#node] });
  }

  /** Gives the value as this feature stores it. Without it, an output's feature is inferred. */
  as<Output>(feature: Feature<unknown, Output>): Column<Output> {
    if (!(feature instanceof Feature)) {
      throw new ShardlineError(
        `as needs a feature, such as features.text(), but got ${describeValue(feature)}`,
      );
    }
    return new Column({ step: "as", of: [this.#node], spec: feature.spec });
  }

  #analyse<U>(analysis: Analysis): Column<U> {
    return new Column({ step: "analyse", of: [this.#node], analysis });
  }

  /** The distance from the mean, in population standard deviations, as a float32. */
  zScore<V>(this: Column<V>): Column<Each<V>> {
    return this.#analyse({ analyser: "zScore" });
  }

  /**
   * Scales the training split's range to that from `min` to `max`, by default 0 to 1, as a float32.
   */
  minMax<V>(this: Column<V>, options: { min?: number; max?: number } = {}): Column<Each<V>> {
    checkOptionNames("minMax", options, ["min", "max"]);
    const { min = 0, max = 1 } = options;
    expectOf("minMax", "min", min, "a number", Number.isFinite);
    expectOf(
      "minMax",
      "max",
      max,
      `a number above ${min}`,
      () => Number.isFinite(max) && max > min,
    );
    return this.#analyse({ analyser: "minMax", min, max });
  }

  /** The index of the value's bucket. There are up to `buckets`, with about equally many values. */
  quantileBuckets<V>(this: Column<V>, buckets: number): Column<Each<V>> {
    checkCount("The number of buckets", buckets ?? null, 2, MAX_BUCKETS);
    return this.#analyse({ analyser: "quantileBuckets", buckets });
  }

  /** The id of a token. The commonest has 0, and equally common tokens are in ascending order. */
  vocabulary<V>(this: Column<V>, options: VocabularyOptions = {}): Column<Each<V>> {
    checkOptionNames("vocabulary", options, ["topK", "minCount", "numOovBuckets"]);
    const { topK, minCount = 1, numOovBuckets = 0 } = options;
    checkCount("topK", topK, 1, MAX_TOKENS);
    checkCount("minCount", minCount);
    checkCount("numOovBuckets", numOovBuckets, 0, 2 ** 30);
    return this.#analyse({ analyser: "vocabulary", topK, minCount, numOovBuckets });
  }

  /** The training split's mean, the same for every example. */
  mean(): Column<number> {
    return this.#analyse({ analyser: "mean" });
  }

  /** The training split's population standard deviation. */
  std(): Column<number> {
    return this.#analyse({ analyser: "std" });
  }

  /** The training split's minimum. */
  min(): Column<number> {
    return this.#analyse({ analyser: "min" });
  }

  /** The training split's maximum. */
  max(): Column<number> {
    return this.#analyse({ analyser: "max" });
  }

  /** The same as `quantile(0.5)`, so it is a value that occurs. */
  median(): Column<number> {
    return this.quantile(0.5);
  }

  /** The least value that this share of the values does not exceed. */
  quantile(share: number): Column<number> {
    const isShare = (): boolean => typeof share === "number" && share >= 0 && share <= 1;
    expectOf("quantile", "The share", share ?? null, "a number from 0 to 1", isShare);
    return this.#analyse({ analyser: "quantile", share });
  }

  /** Catches `inputs.a + 1` and the like, which would otherwise give text or NaN. */
  [Symbol.toPrimitive](): never {
    throw new ShardlineError(
      "A column is not a value. Compute within column.map((value) => …) or derive([a, b], (a, b) => …)",
    );
  }
}

type ValuesOf<C> = { [I in keyof C]: C[I] extends Column<infer T> ? NonNullable<T> : never };
type NullOf<C extends readonly Column[]> = C[number] extends Column<infer T>
  ? null extends T ? null : never
  : never;

/** Your own function of several columns. It gives null where one of them is null. */
export function derive<const C extends readonly Column[], U>(
  columns: C,
  fn: (...values: ValuesOf<C>) => U,
): Column<U | NullOf<C>> {
  if (!Array.isArray(columns) || !columns.every((column) => column instanceof Column)) {
    throw new ShardlineError(`derive needs an array of columns, but got ${describeValue(columns)}`);
  }
  checkFunction(columns.length === 1 ? "map" : "derive", fn);
  return new Column({ step: "map", of: columns.map(nodeOf), fn: fn as () => unknown });
}

/** A column for each feature of `T`, the type of the examples, which is not checked. */
export type Columns<T = Record<string, unknown>> = { readonly [Name in keyof T]: Column<T[Name]> };
