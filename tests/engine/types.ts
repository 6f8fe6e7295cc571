// Only the type checker reads this file. It fails where a marked line stops being an error.

import {
  coGroupByKey,
  type Collection,
  combiners,
  create,
  features,
  flatten,
  type Group,
  join,
  range,
  readCsv,
  writeCsv,
  writeTfRecords,
} from "shardline";

const words = create<string>(["a"]);
const pairs = words.map((word) => [word, 1]);
const lengths = words.keyBy((word) => word.length);
const names = words.map((word) => [word, word]);

export const sums: Collection<[string, number]> = pairs.combinePerKey(combiners.sum());
export const bigSums: Collection<bigint> = create([1n]).combine(combiners.sum());
export const best: Collection<[number, string[]]> = lengths.combinePerKey(combiners.top(2));
export const longest: Collection<string> = words.combine(
  combiners.max((a, b) => a.length - b.length),
);
export const groups: Collection<[number, Group<string>]> = lengths.groupByKey();
export const own: Collection<number> = words.combine({
  create: () => new Set<string>(),
  add: (seen, word) => seen.add(word),
  merge: (a, b) => a.union(b),
  extract: (seen) => seen.size,
});
// @ts-expect-error: strings have no sum
names.combinePerKey(combiners.sum());
// @ts-expect-error: the elements are not pairs
words.groupByKey();
// @ts-expect-error: an object is no key
words.keyBy((word) => ({ word }));

export const inner: Collection<number> = join(sums, names).map(([, [n, name]]) => n + name.length);
// @ts-expect-error: the right side may be missing
join(sums, names, { how: "left" }).map(([, [n, name]]) => n + name.length);
// @ts-expect-error: the keys have different types
join(sums, lengths);
export const byName: Collection<[string, { sums: Group<number>; names: Group<string> }]> =
  coGroupByKey({ sums, names });
export const byPlace: Collection<[string, [Group<number>, Group<string>]]> = coGroupByKey([
  sums,
  names,
]);
export const mixed: Collection<string | number> = flatten(words, range(1));
export const mixedList: Collection<string | number> = flatten([words, range(1)]);

const sideInputs = { total: words.count().asSingleton(), ids: create([["a", 1]]).asMap() };
export const shares: Collection<number> = words.map(
  (word, { total, ids }) => ids.get(word)! / total,
  { sideInputs },
);
// @ts-expect-error: there is no such side input
words.map((_, { other }) => other, { sideInputs });
export const parsed: Collection<number> = words.map(parseInt);

export const short: Collection<string> =
  words.partition(["short", "long"], (word) => word.length < 3 ? "short" : "long").short;
export const thirds: Collection<number>[] = range(9).partition(3, (n) => n % 3);
// @ts-expect-error: there is no such output
words.partition(["short"], () => "long");
const routed = words.route(["word", "length"], function* (word) {
  yield ["word", word];
  yield ["length", word.length];
});
export const outputs: [Collection<string>, Collection<number>] = [routed.word, routed.length];

export const typed: Collection<{ id: string; price: number | null }> = readCsv("a", {
  columns: ["id"],
  types: { price: "number" },
});
// @ts-expect-error: the rows have no such column
writeCsv(typed, "out", { columns: ["cost"] });
writeTfRecords(typed, "out", {
  features: { id: features.text(), price: features.nullable(features.scalar("float64")) },
});
// @ts-expect-error: a price may be null
writeTfRecords(typed, "out", {
  features: { id: features.text(), price: features.scalar("float64") },
});

export const counted: Collection<[string, number]> = words.flatMap((line) =>
  line.split(" ").map((word) => [word, 1])
).countPerKey();
export const twice = <T>(all: Collection<T>): Collection<T> => all.flatMap((one) => [one, one]);
