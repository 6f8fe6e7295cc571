// The combiners that users reach as `combiners.NAME`.

import { compareValues } from "../../data/key.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkCount } from "../../platform/options.ts";
import { describeValue } from "../../platform/text.ts";
import type { Combiner, Compare } from "./combiner.ts";

type Numeric = number | bigint;

const itself = <T>(value: T): T => value;

function plus(a: Numeric, b: Numeric): Numeric {
  if (typeof a === "number" && typeof b === "number") return a + b;
  if (typeof b !== "number" && typeof b !== "bigint") {
    throw new ShardlineError(`expected a number or a bigint, but found ${describeValue(b)}`);
  }
  // JSON Lines gives a bigint for a large integer among numbers.
  const isWhole = (value: Numeric): boolean => typeof value === "bigint" || Number.isInteger(value);
  return isWhole(a) && isWhole(b) ? BigInt(a) + BigInt(b) : Number(a) + Number(b);
}

/** How many values there are. */
export function count(): Combiner<unknown, number, number> {
  return { create: () => 0, add: (sum) => sum + 1, merge: (a, b) => a + b, extract: itself };
}

/** The sum, which is a bigint if the values are. The sum of nothing is 0. */
export function sum<T extends Numeric = number>(): Combiner<
  T,
  Numeric,
  T extends bigint ? bigint : number
>;
export function sum(): Combiner<Numeric, Numeric, Numeric> {
  return { create: () => 0, add: plus, merge: plus, extract: itself };
}

/** The mean. The mean of nothing is NaN. */
export function mean(): Combiner<Numeric, [sum: Numeric, count: number], number> {
  return {
    create: () => [0, 0],
    add(total, value) {
      total[0] = plus(total[0], value);
      total[1]++;
      return total;
    },
    merge: (a, b) => [plus(a[0], b[0]), a[1] + b[1]],
    extract: ([sum, count]) => Number(sum) / count,
  };
}

/**
 * Wraps a comparator to check its results. `sort` silently accepts NaN or a boolean, and the order
 * then differs between runtimes.
 */
function checked<T>(compare: Compare<T> | undefined): Compare<T> {
  if (compare === undefined) return compareValues;
  const advice = "as (a, b) => a.size - b.size does";
  if (typeof compare !== "function" || compare.length === 1) {
    throw new ShardlineError(`compare must take two values and give a number, ${advice}`);
  }
  return (a, b) => {
    const order = compare(a, b);
    if (typeof order === "bigint" || (typeof order === "number" && !Number.isNaN(order))) {
      return Number(order);
    }
    throw new ShardlineError(
      `compare must give a number, ${advice}, but gave ${describeValue(order)}`,
    );
  };
}

/** The `size` largest values, the largest first. Of equal values, the earlier wins. */
export function top<T>(size: number, order?: Compare<T>): Combiner<T, T[], T[]> {
  checkCount("The size of top", size ?? NaN);
  const compare = checked(order);
  const best = (values: T[]): T[] => values.sort((a, b) => compare(b, a)).slice(0, size);
  return {
    create: () => [],
    // Invariant: once there are `size` values, the first `size` of them are sorted.
    add(values, value) {
      if (values.length === 0) compare(value, value);
      else if (values.length >= size && compare(value, values[size - 1]!) <= 0) return values;
      const length = values.push(value);
      return length === size || length === 2 * size ? best(values) : values;
    },
    merge: (a, b) => best(a.concat(b)),
    extract: best,
  };
}

function first<T>(name: string, compare?: Compare<T>): Combiner<T, T[], T> {
  return {
    ...top(1, compare),
    extract(values) {
      if (values.length > 0) return values[0]!;
      throw new ShardlineError(`There is no ${name}, because the collection is empty`);
    },
  };
}

/** The largest value, and the earliest of equal ones. It fails on an empty collection. */
export function max<T>(compare?: Compare<T>): Combiner<T, T[], T> {
  return first("max", compare);
}

/** The smallest value, and the earliest of equal ones. It fails on an empty collection. */
export function min<T>(compare?: Compare<T>): Combiner<T, T[], T> {
  const forward = checked(compare);
  return first("min", (a, b) => forward(b, a));
}
