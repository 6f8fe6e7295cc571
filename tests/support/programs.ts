// Random programs over collections of [key, integer], each step with a model on plain arrays.

import fc from "fast-check";
import { coGroupByKey, combiners, create, flatten, generate, join, range } from "../../src/mod.ts";

const text = (value) => JSON.stringify(value);
const ascending = (a, b) => a - b;
/** Depends on the order of the values. */
const fold = (values) => values.reduce((sum, value) => (31 * sum + value) % 1009, 7);
const sum = (values) => values.reduce((a, b) => a + b, 0);

export const keyOf = (n) =>
  [n % 7, `k${n % 41}`, [n % 3, n % 2 === 0], `a long key, ${"é".repeat(30)} ${n % 5}`, n][n % 5];

function groups(pairs) {
  const byKey = Map.groupBy(pairs, ([key]) => text(key));
  return [...byKey.values()].map((same) => [same[0][0], same.map(([, value]) => value)]);
}
const perKey = (reduce) => (a) => groups(a).map(([key, values]) => [key, reduce(values)]);

function cogroups(a, b) {
  const [left, right] = [a, b].map((side) => new Map(groups(side).map(([k, v]) => [text(k), v])));
  return groups([...a, ...b]).map(([k]) => [k, left.get(text(k)) ?? [], right.get(text(k)) ?? []]);
}

const pairUp = (l, r) => (l ?? 500) * 3 + (r ?? 700);
/** The right side keeps few values a key, so that joins of joins stay small. */
const joining = (how) => ({
  flow: (a, b) =>
    join(a, b.map(([k, v]) => [k, v % 2]).distinct(), { how }).map((
      [k, [l, r]],
    ) => [k, pairUp(l, r) % 1009]),
  model: (a, b) =>
    cogroups(a, b).flatMap(([key, lefts, all]) => {
      const rights = [...new Set(all.map((v) => v % 2))];
      const ls = lefts.length > 0 || how !== "outer" ? lefts : [null];
      const rs = rights.length > 0 || how === "inner" ? rights : [null];
      return ls.flatMap((l) => rs.map((r) => [key, pairUp(l, r) % 1009]));
    }),
});

const listing = {
  create: () => [],
  add: (list, value) => (list.push(value), list),
  merge: (a, b) => a.concat(b),
};
const byValue = (a, b) =>
  a[1] - b[1] || (text(a[0]) < text(b[0]) ? -1 : +(text(a[0]) > text(b[0])));
const same = (step) => ({ flow: step, model: step, keepsOrder: true });

/** `inOrder` sorts values, unless the model knows the order in which they come. */
const STEPS = {
  map: same((a) => a.map(([, v]) => [keyOf(v), (v * 7 + 1) % 1009])),
  filter: same((a) => a.filter(([, v]) => v % 3)),
  flatMap: same((a) => a.flatMap(([k, v]) => v % 2 ? [[k, v], [keyOf(v), v + 1]] : [])),
  keyBy: {
    flow: (a) => a.keyBy(([, v]) => Promise.resolve(keyOf(v + 1))).map(([k, [, v]]) => [k, v]),
    model: (a) => a.map(([, v]) => [keyOf(v + 1), v]),
    keepsOrder: true,
  },
  batch: {
    flow: (a) => a.batch(5).flatMap((some) => some.length >= 1 && some.length <= 5 ? some : []),
    model: (a) => a,
    keepsOrder: true,
  },
  flatten: { flow: (a, b) => flatten([a, b]), model: (a, b) => [...a, ...b], keepsOrder: true },
  partition: {
    flow: (a) => flatten(a.partition(3, ([, v]) => v % 3).slice(1).reverse()),
    model: (a) => [2, 1].flatMap((rest) => a.filter(([, v]) => v % 3 === rest)),
    keepsOrder: true,
  },
  route: {
    flow(a) {
      const { all, odd } = a.route(["all", "odd"], function* ([k, v]) {
        yield ["all", [k, v]];
        if (v % 2) yield ["odd", v];
      });
      return flatten(odd.map((v) => ["odd", v]), all);
    },
    model: (a) => [...a.filter(([, v]) => v % 2).map(([, v]) => ["odd", v]), ...a],
    keepsOrder: true,
  },
  sideInputs: {
    flow: (a, b) =>
      a.map(
        (
          [k, v],
          { size, list, counts },
        ) => [k, (v + size + 2 * list.length + 5 * (counts.get(k) ?? 0)) % 1009],
        {
          sideInputs: {
            size: b.count().asSingleton(),
            list: b.asList(),
            counts: b.countPerKey().asMap(),
          },
        },
      ),
    model(a, b) {
      const counts = new Map(groups(b).map(([k, values]) => [text(k), values.length]));
      return a.map(([k, v]) => [k, (v + 3 * b.length + 5 * (counts.get(text(k)) ?? 0)) % 1009]);
    },
    keepsOrder: true,
  },
  groupByKey: {
    flow: (a, _, inOrder) =>
      a.groupByKey().map(async (
        [k, group],
      ) => [k, fold(inOrder(await Array.fromAsync(group))) + group.length]),
    model: (a, _, inOrder) => perKey((values) => fold(inOrder(values)) + values.length)(a),
  },
  coGroupByKey: {
    flow: (a, b, inOrder) =>
      coGroupByKey({ a, b }).map(async (
        [k, { a, b }],
      ) => [k, fold([...inOrder(await a.toArray()), 1, ...inOrder(await b.toArray())])]),
    model: (a, b, inOrder) =>
      cogroups(a, b).map(([k, l, r]) => [k, fold([...inOrder(l), 1, ...inOrder(r)])]),
  },
  innerJoin: joining("inner"),
  leftJoin: joining("left"),
  outerJoin: joining("outer"),
  sum: { flow: (a) => a.combinePerKey(combiners.sum()), model: perKey(sum) },
  min: { flow: (a) => a.combinePerKey(combiners.min()), model: perKey((v) => Math.min(...v)) },
  max: { flow: (a) => a.combinePerKey(combiners.max()), model: perKey((v) => Math.max(...v)) },
  mean: {
    flow: (a) => a.combinePerKey(combiners.mean()).map(([k, mean]) => [k, Math.round(10 * mean)]),
    model: perKey((values) => Math.round(10 * (sum(values) / values.length))),
  },
  topPerKey: {
    flow: (a) => a.combinePerKey(combiners.top(3)).map(([k, best]) => [k, fold(best)]),
    model: perKey((values) => fold(values.toSorted(ascending).reverse().slice(0, 3))),
  },
  ownCombiner: {
    flow: (a, _, inOrder) =>
      a.combinePerKey({ ...listing, extract: (list) => fold(inOrder(list)) }),
    model: (a, _, inOrder) => perKey((values) => fold(inOrder(values)))(a),
  },
  countPerKey: { flow: (a) => a.countPerKey(), model: perKey((values) => values.length) },
  combine: {
    flow: (a, _, inOrder) =>
      a.map(([, v]) => v).combine({ ...listing, extract: (list) => ["all", fold(inOrder(list))] }),
    model: (a, _, inOrder) => [["all", fold(inOrder(a.map(([, v]) => v)))]],
  },
  count: { flow: (a) => a.count().map((n) => ["n", n]), model: (a) => [["n", a.length]] },
  distinct: {
    flow: (a) => a.distinct(),
    model: (a) => [...new Set(a.map(text))].map((pair) => JSON.parse(pair)),
  },
  distinctByKey: {
    flow: (a, _, inOrder) => a.distinct(([k]) => k).map(([k, v]) => [k, inOrder.known ? v : 0]),
    model: (a, _, inOrder) => perKey(([first]) => inOrder.known ? first : 0)(a),
  },
  top: {
    flow: (a) => a.top(9, byValue),
    model: (a) => a.toSorted(byValue).reverse().slice(0, 9),
    keepsOrder: true,
  },
  wholeSample: { flow: (a) => a.sample(1e9), model: (a) => a, keepsOrder: true },
  reshuffle: { flow: (a) => a.reshuffle(), model: (a) => a },
};

export const STEP_NAMES = Object.keys(STEPS);

/** Each step takes the latest collection, and as its second input any earlier one. */
export function programs(size, first = fc.constantFrom(...STEP_NAMES)) {
  const step = (name) => fc.tuple(name, fc.nat(5));
  return fc.record({
    sizes: fc.tuple(size, size),
    source: fc.constantFrom("range", "create", "generate"),
    steps: fc.tuple(step(first), fc.array(step(fc.constantFrom(...STEP_NAMES)), { maxLength: 3 }))
      .map(([one, more]) => [one, ...more]),
  });
}

function evaluate({ sizes, source, steps }, side) {
  const pool = sizes.map((size, i) => {
    const pairOf = (n) => [keyOf(n + 3 * i), (n * 13) % 101];
    const pairs = () => Array.from({ length: size }, (_, n) => pairOf(n));
    const sources = {
      range: () => range(size).map(pairOf),
      create: () => create(pairs()),
      generate: () => generate(pairs),
    };
    return { value: side === "model" ? pairs() : sources[source](), ordered: true };
  });
  for (const [name, pick] of steps) {
    const [a, b] = [pool.at(-1), pool[pick % pool.length]];
    const known = a.ordered && b.ordered;
    const inOrder = Object.assign((values) => known ? values : values.toSorted(ascending), {
      known,
    });
    pool.push({
      value: STEPS[name][side](a.value, b.value, inOrder),
      ordered: known && STEPS[name].keepsOrder === true,
    });
  }
  return pool.at(-1);
}

export const collectionOf = (program) => evaluate(program, "flow").value;

/** The model's elements and the found ones, in forms that must be equal. */
export function compared(program, found) {
  const { value, ordered } = evaluate(program, "model");
  return [found, value].map((pairs) => ordered ? pairs.map(text) : pairs.map(text).sort());
}
