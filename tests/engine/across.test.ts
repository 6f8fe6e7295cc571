import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { coGroupByKey, combiners, create, flatten, generate, join, range } from "../../src/mod.ts";
import { upTo } from "../support/datasets.ts";

const failureOf = (collection) =>
  collection.collect().then(() => "no failure", (error) => error.message);

test("keys are equal by value, and those of different types differ", async () => {
  const keys = [
    1,
    1n,
    "1",
    true,
    [1],
    Uint8Array.of(1),
    0,
    NaN,
    "",
    ["a", "b"],
    ["ab"],
    2 ** 40,
    "\ud800",
  ];
  const twins = [
    1,
    1n,
    "1",
    true,
    [1],
    Buffer.of(1),
    -0,
    NaN,
    "",
    ["a", "b"],
    ["ab"],
    2 ** 40,
    "\ud800",
  ];
  const pairs = generate(() => [...keys, ...twins].map((key, i) => [key, i % keys.length]));
  const byIndex = (found) => found.sort((a, b) => a[1][0] - b[1][0]);
  const expected = keys.map((key, i) => [key, [i, i]]);
  const grouped = pairs.groupByKey().map(async ([key, group]) => [key, await group.toArray()]);
  expect(byIndex(await grouped.collect())).toStrictEqual(expected);
  expect(byIndex(await pairs.combinePerKey(combiners.top(5)).collect())).toStrictEqual(expected);
});

test("distinct compares objects by their fields, in any order", async () => {
  const rows = create([{ a: 1, b: [null] }, { b: [null], a: 1 }, { a: 1n, b: [null] }, null, null]);
  expect(await rows.distinct().count().collect()).toEqual([3]);
});

test("elements cross a shuffle with their types intact", async () => {
  const value = {
    big: [2n ** 63n, -(2n ** 90n)],
    bytes: Uint8Array.of(1, 2),
    floats: Float32Array.of(1.5),
    when: new Date(1e12),
    map: new Map([[[1], new Set([null])]]),
    gaps: [null, undefined, -0],
  };
  expect(await create([value]).reshuffle().collect()).toStrictEqual([value]);
});

test("a value that cannot be serialised is reported with the step that made it, and its source", async () => {
  class Tree {}
  const made = range(5).map((n) => [n, { parts: [n === 3 ? new Tree() : n] }]).named("parse");
  for (const crossing of [made.groupByKey(), made.reshuffle(), flatten(made, made)]) {
    const message = await failureOf(crossing);
    expect(message).toMatch(
      /^Cannot pass a value of step "parse" to the next stage: it holds a Tree at .*\["parts"\]\[0\]/,
    );
    expect(message).toMatch(
      /from 3 of range\(0, 5\)\n {2}in step "parse" \(.*across.test.ts:\d+\)/,
    );
  }
});

test.each([
  ['"groupByKey" failed on 0 of range(0, 1): expected a pair', () => range(1).groupByKey()],
  [
    "a key is a string, a number, a bigint, a boolean, bytes or an array of these, but is null",
    () => create([[null, 1]]).countPerKey(),
  ],
  ['"keyBy" failed on 0 of range(0, 1): a key is', () => range(1).keyBy(() => ({}))],
  [
    'expected a number or a bigint, but found the string "1"',
    () => create(["1"]).combine(combiners.sum()),
  ],
  ["add must return the accumulator", () => range(2).combine({ ...combiners.count(), add() {} })],
  [
    "add must not be async",
    () => range(2).combine({ ...combiners.count(), add: () => Promise.resolve(1) }),
  ],
  ["There is no min, because the collection is empty", () => range(0).combine(combiners.min())],
  ["but gave NaN", () => create([{}, { s: 1 }]).top(1, (a, b) => a.s - b.s)],
  ["but gave false", () => range(3).combine(combiners.min((a, b) => a > b))],
  [
    "a group is read with for await",
    () => create([[1, 1]]).groupByKey().map(([, g]) => Array.from(g)),
  ],
  ["a group is read with for await", () => create([[1, 1]]).groupByKey().map(JSON.stringify)],
  ["have no natural order", () => create([{}, {}]).top(1)],
  [
    'expected one of "a", "b" as the output, but found the string "c"',
    () => range(1).partition(["a", "b"], () => "c").a,
  ],
  ["expected a pair [output, element]", () => range(1).route(["a"], () => ["a"]).a],
  [
    "asSingleton needs one element, but got 2",
    () => range(1).map(() => 0, { sideInputs: { x: range(2).asSingleton() } }),
  ],
  [
    'the key "a" occurs twice',
    () => range(1).map(() => 0, { sideInputs: { x: create([["a", 1], ["a", 2]]).asMap() } }),
  ],
  [
    "a side input cannot be changed",
    () => range(1).map((_, { x }) => x.set(2, 2), { sideInputs: { x: create([[1, 1]]).asMap() } }),
  ],
  [
    "TypeError",
    () => range(1).map((_, { x }) => x.push(1), { sideInputs: { x: range(1).asList() } }),
  ],
])("a mistake is reported: %s", async (message, make) => {
  expect(await failureOf(make())).toContain(message);
});

test("a mistake in the graph is refused where it is made", () => {
  expect(() => range(1).combine((a, b) => a + b)).toThrow("combine needs a combiner");
  expect(() => range(1).map(String, { sideInputs: { x: range(1) } })).toThrow(
    'but "x" is a Collection',
  );
  expect(() => join(range(1), [])).toThrow("join needs a collection");
  expect(() => join(range(1), range(1), { how: "right" })).toThrow('"inner", "left", "outer"');
  expect(() => range(1).top(1, (a) => a)).toThrow("compare must take two values");
  expect(() => range(1).batch(0)).toThrow("at least 1");
  expect(() => range(1).partition(() => 0, 2)).toThrow("as names or as a count");
});

test("a failure after a shuffle names the key, or the element's own source", async () => {
  const explode = (bad) => ([key]) => {
    if (String(key) === bad) throw new Error("boom");
  };
  const pairs = flatten(create([[["x", 1], 0]]), range(50).map((n) => [`k${n}`, n]));
  expect(await failureOf(pairs.groupByKey().map(explode("k7")))).toContain(
    'failed on the key "k7": Error: boom',
  );
  expect(await failureOf(pairs.countPerKey().map(explode("x,1")))).toContain(
    'failed on the key ["x", 1]',
  );
  expect(await failureOf(pairs.reshuffle().map(explode("k7")))).toContain(
    "failed on 7 of range(0, 50)",
  );
});

const hot = () => range(30_000).map((n) => [n % 100 === 0 ? "cold" : "hot", [n, "x".repeat(60)]]);
const hotNumbers = upTo(30_000).filter((n) => n % 100 !== 0);

test("a large group is streamed in order, can be read twice, and can cross a stage", async () => {
  const groups = hot().groupByKey().reshuffle().filter(([key]) => key === "hot");
  let kept;
  for await (const [, group] of groups) {
    for await (const _ of group) break;
    expect((await Array.fromAsync(group)).map(([n]) => n)).toEqual(hotNumbers);
    expect(group.length).toBe(hotNumbers.length);
    kept = group;
  }
  // This shows that it was never in memory.
  await expect(kept.toArray()).rejects.toThrow("after its loop has ended");
  const [[, collected]] = await groups.collect();
  expect((await collected.toArray()).length).toBe(hotNumbers.length);
});

test("a join pairs a large group on either side", async () => {
  const few = create([["hot", 1], ["hot", 2]]);
  const expected = [3 * hotNumbers.reduce((a, b) => a + b)];
  expect(await join(hot(), few).map(([, [[n], m]]) => n * m).combine(combiners.sum()).collect())
    .toEqual(expected);
  expect(await join(few, hot()).map(([, [m, [n]]]) => n * m).combine(combiners.sum()).collect())
    .toEqual(expected);
  const lengths = coGroupByKey([few, hot()]).map(([key, [a, b]]) =>
    `${key} ${a.length} ${b.length}`
  );
  expect((await lengths.collect()).sort()).toEqual(["cold 0 300", "hot 2 29700"]);
});

test("mutating an element affects no other pair of a join, and no other consumer", async () => {
  const side = () => create([["k", { uses: [0] }], ["k", { uses: [0] }], ["k", { uses: [0] }]]);
  const uses = join(side(), side()).map(([, [a, b]]) => ++a.uses[0] + ++b.uses[0]);
  expect(await uses.collect()).toEqual(Array(9).fill(2));
  const shared = create([{ n: Uint8Array.of(1) }]);
  expect(await flatten(shared.map(({ n }) => ++n[0]), shared.map(({ n }) => n[0])).collect())
    .toEqual([2, 1]);
});

test("a combiner runs before the shuffle, so only accumulators are merged", async () => {
  let merges = 0;
  const counting = { ...combiners.count(), merge: (a, b) => (merges++, a + b) };
  const counts = await range(3200).map((n) => [n % 2, n]).combinePerKey(counting).collect();
  expect([counts.sort(), merges]).toEqual([[[0, 1600], [1, 1600]], 2 * 31]);
});

test("a large input reaches a combiner in fewer tasks, complete and in order", async () => {
  let merges = 0;
  const span = {
    create: () => [],
    add: (run, n) => run.length === 0 ? [n, n] : [run[0], run[1] + 1 === n ? n : NaN],
    merge: (a, b) => (merges++, [a[0], a[1] + 1 === b[0] ? b[1] : NaN]),
    extract: (run) => run,
  };
  const spans = await range(100_000).map((n) => ["k", n]).combinePerKey(span).collect();
  expect([spans, merges]).toEqual([[["k", [0, 99_999]]], 7]);
});

test("a combiner's table is written out when its accumulators grow large", async () => {
  let merges = 0;
  const keeping = {
    create: () => "",
    add: (_, text) => text,
    merge: (a) => (merges++, a),
    extract: (text) => text.length,
  };
  const lengths = generate(function* () {
    for (let n = 0; n < 80; n++) yield [n % 40, "x".repeat(1e6)];
  }).combinePerKey(keeping).map(([, length]) => length);
  expect([await lengths.collect(), merges]).toEqual([Array(40).fill(1e6), 40]);
});

test("a shared collection is computed once, also under two names", async () => {
  let calls = 0;
  const shared = range(10).map((n) => (calls++, n));
  const total = shared.combine(combiners.sum()).asSingleton();
  const both = flatten(
    shared.named("again"),
    shared.map((n, { total }) => total - n, { sideInputs: { total } }),
  );
  expect([await both.collect(), calls]).toEqual([
    [...upTo(10), ...upTo(10).map((n) => 45 - n)],
    10,
  ]);
});

test("batches of a counted source are full, except the last", async () => {
  expect(await range(7).map((n) => n + 1).batch(3).collect()).toEqual([[1, 2, 3], [4, 5, 6], [7]]);
});

test("a sample is uniform, in source order, and determined by its seed", async () => {
  const [first, again, other] = await Promise.all(
    [1, 1, 2].map((seed) => range(10_000).sample(1000, { seed }).collect()),
  );
  expect(first).toEqual(again);
  expect(first).toEqual([...new Set(first)].sort((a, b) => a - b));
  expect(first.length).toBe(1000);
  expect(first.filter((n) => other.includes(n)).length).toBeWithin(60, 140);
  for (const tenth of upTo(10)) {
    expect(first.filter((n) => Math.floor(n / 1000) === tenth).length).toBeWithin(60, 140);
    expect(first.filter((n) => n % 10 === tenth).length).toBeWithin(60, 140);
  }
});

test("reshuffle spreads a generator's elements over several tasks", async () => {
  const tasks = generate(() => upTo(200)).reshuffle().transform(async (
    own,
  ) => [await Array.fromAsync(own)]);
  const found = await tasks.collect();
  expect(found.length).toBeGreaterThan(10);
  expect(found.flat()).not.toEqual(upTo(200));
});

test("sums of bigints are exact, and an empty collection combines to the empty result", async () => {
  expect(await create([2n ** 62n, 1, 2n ** 62n]).combine(combiners.sum()).collect()).toEqual([
    2n ** 63n + 1n,
  ]);
  expect(
    await flatten(range(0).count(), range(0).combine(combiners.mean()), range(0).top(2)).collect(),
  ).toEqual([0, NaN]);
});
