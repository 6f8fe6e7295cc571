// The transforms that take several collections.

import { copyValue } from "../../data/copy.ts";
import { contentsOf, type Group } from "../../data/group.ts";
import type { Key } from "../../data/key.ts";
import { isPlainObject } from "../../data/plain.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { describeValue, quoteAll } from "../../platform/text.ts";
import { grouped } from "../exchange/grouped.ts";
import { type AnyIterable, drain } from "../steps/drain.ts";
import { checkCollection, type Collection, fromWork } from "./collection.ts";

type Keyed<K, V> = Collection<readonly [K, V]>;
type ElementOf<C> = C extends Collection<infer T> ? T : never;
type KeyOf<C> = C extends Keyed<infer K, unknown> ? K : never;
type Groups<Cs> = {
  -readonly [Name in keyof Cs]: Cs[Name] extends Keyed<unknown, infer V> ? Group<V> : never;
};

/** The elements of several collections, one collection after another. */
export function flatten<Cs extends readonly Collection<unknown>[]>(
  collections: Cs,
): Collection<ElementOf<Cs[number]>>;
/** The elements of all arguments, one collection after another. */
export function flatten<Cs extends readonly Collection<unknown>[]>(
  ...collections: Cs
): Collection<ElementOf<Cs[number]>>;
export function flatten(...given: unknown[]): Collection<unknown> {
  return fromWork("flatten", { parents: given.flat().map((c) => checkCollection("flatten", c)) });
}

/**
 * Each key that any of the collections has, with a group from each. Given an object of collections,
 * the groups come by the same names. Given an array, they come as an array.
 */
export function coGroupByKey<const Cs extends readonly Keyed<Key, unknown>[]>(
  collections: Cs,
): Collection<[KeyOf<Cs[number]>, Groups<Cs>]>;
/** Each key that any of the collections has, with a group from each, by the same names. */
export function coGroupByKey<Cs extends Readonly<Record<string, Keyed<Key, unknown>>>>(
  collections: Cs,
): Collection<[KeyOf<Cs[keyof Cs]>, Groups<Cs>]>;
export function coGroupByKey(collections: unknown): Collection<unknown> {
  const names = isPlainObject(collections) ? Object.keys(collections) : undefined;
  if (!names && !Array.isArray(collections)) {
    throw new ShardlineError(
      `coGroupByKey needs an object or an array of collections, but got ${
        describeValue(collections)
      }`,
    );
  }
  const parents = Object.values(collections!).map((c) => checkCollection("coGroupByKey", c));
  const work = grouped(
    parents,
    (key, groups, emit) =>
      emit([key, names ? Object.fromEntries(names.map((name, i) => [name, groups[i]])) : groups]),
  );
  return fromWork("coGroupByKey", work);
}

const JOINS = ["inner", "left", "outer"];
const UNMATCHED = [null];

/**
 * `[key, [left, right]]` for each pair of values with equal keys. A `"left"` join also keeps left
 * values that have no match, and an `"outer"` join those of both sides. The missing one is `null`.
 */
export function join<K extends Key, L, R>(
  left: Keyed<K, L>,
  right: Keyed<K, R>,
  options?: { how?: "inner" },
): Collection<[K, [L, R]]>;
/** A left join keeps the left values that have no match, with `null` on the right. */
export function join<K extends Key, L, R>(
  left: Keyed<K, L>,
  right: Keyed<K, R>,
  options: { how: "inner" | "left" },
): Collection<[K, [L, R | null]]>;
/** An outer join keeps the unmatched values of both sides, with `null` for the missing side. */
export function join<K extends Key, L, R>(
  left: Keyed<K, L>,
  right: Keyed<K, R>,
  options: { how: "inner" | "left" | "outer" },
): Collection<[K, [L | null, R | null]]>;
export function join(left: unknown, right: unknown, options: { how?: string } = {}): unknown {
  checkOptionNames("join", options, ["how"]);
  const { how = "inner" } = options;
  if (!JOINS.includes(how)) {
    throw new ShardlineError(
      `A join is one of ${quoteAll(JOINS)}, but how is ${describeValue(how)}`,
    );
  }
  const parents = [left, right].map((side) => checkCollection("join", side));
  const work = grouped(parents, (key, groups, emit) => {
    const [lefts, rights] = groups as [Group<unknown>, Group<unknown>];
    if (lefts.length === 0 ? how !== "outer" : rights.length === 0 && how === "inner") return;
    const partners = valuesOf(rights);
    // A later step may mutate a value, so every pair but the last one that uses it gets a copy.
    let leftsToCome = lefts.length;
    return each(valuesOf(lefts), (a) => {
      let rightsToCome = rights.length;
      leftsToCome--;
      return each(
        partners,
        (b) =>
          emit([copyValue(key), [
            --rightsToCome > 0 ? copyValue(a) : a,
            leftsToCome > 0 ? copyValue(b) : b,
          ]]),
      );
    });
  });
  return fromWork("join", work);
}

function each(
  values: AnyIterable<unknown>,
  push: (value: unknown) => void | Promise<void>,
): void | Promise<void> {
  return drain(values, push, (error) => error);
}

/** Prefers a group's in-memory array, because that can be iterated synchronously. */
function valuesOf(group: Group<unknown>): AnyIterable<unknown> {
  const contents = contentsOf(group);
  return group.length === 0 ? UNMATCHED : "values" in contents ? contents.values : group;
}
