// TFDS's split expressions, such as "train[:10%]+test".

import type { DatasetInfo, SplitInfo } from "../../outputs/tfds/metadata.ts";
import { formatReference } from "../../outputs/tfds/names.ts";
import { UsageError } from "../../platform/errors.ts";
import { checkChoice, checkCount, checkOptionNames } from "../../platform/options.ts";
import { suggest } from "../../platform/suggest.ts";
import { describeValue, plural, quote, quoteAll } from "../../platform/text.ts";

/** A range of examples of one split, counted from 0. `to` is exclusive. */
export interface Slice {
  split: SplitInfo;
  from: number;
  to: number;
}

/** One of the parts that `+` joins. */
interface Term {
  name: string;
  from?: number;
  to?: number;
  unit?: string;
  /** It names one shard, not a range. */
  single?: boolean;
  /** The `@index/count` suffixes that `evenSplits` adds. */
  shares: { index: number; count: number; drops: boolean }[];
}

const TERM = /^([\w-]+)(?:\[([^\]]*)\])?((?:@\d+\/\d+(?:drop)?)*)$/;
const BOUND = /^(?:(-?(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+))(%|shard)?)?$/;
const MAX_SHARES = 1_000_000;

function badSplit(expression: string, reason: string): UsageError {
  return new UsageError(`Cannot read the split ${quote(expression)}: ${reason}`);
}

function termsIn(expression: string): string[] {
  if (typeof expression === "string") return expression.split("+").map((term) => term.trim());
  throw new UsageError(`split must be a string, but is ${describeValue(expression)}`);
}

function parse(expression: string): Term[] {
  const refuse = (reason: string): never => {
    throw badSplit(expression, reason);
  };
  const unknownForm = (): never =>
    refuse("write it as in train, train[:10%], train[-100:], train[2shard], train+test or all");

  return termsIn(expression).map((text) => {
    const [, name, range, suffix] = TERM.exec(text) ?? unknownForm();
    const shares = [...suffix!.matchAll(/@(\d+)\/(\d+)(drop)?/g)].map((match) => ({
      index: Number(match[1]),
      count: Number(match[2]),
      drops: match[3] !== undefined,
    }));
    if (shares.some(({ index, count }) => index >= count || count > MAX_SHARES)) {
      refuse("the parts of an even split are numbered from 0, as in train@0/4 to train@3/4");
    }
    if (range === undefined) return { name: name!, shares };
    if (name === "all") {
      refuse('"all" takes no range. Name the splits, as in train[:10%]+test[:10%]');
    }
    const bounds = range.split(":").map((bound) => BOUND.exec(bound.trim()) ?? unknownForm());
    const [from, to] = bounds.map(([, value]) =>
      value ? Number(value.replaceAll("_", "")) : undefined
    );
    const [unit, otherUnit] = new Set(bounds.map((bound) => bound[2]).filter(Boolean));
    const single = bounds.length === 1;
    if (bounds.length > 2 || (single && unit !== "shard")) unknownForm();
    if (otherUnit) refuse("the two ends of a range have different units");
    for (const value of [from ?? 0, to ?? 0]) {
      if (unit === "%" && Math.abs(value) > 100) refuse(`${value}% is beyond 100%`);
      if (unit !== "%" && !Number.isInteger(value)) refuse(`${value} is not a whole number`);
    }
    return { name: name!, from, to, unit, single, shares };
  });
}

/** Throws for an expression that is invalid for any dataset. */
export function checkSplit(expression: string | undefined): void {
  if (expression !== undefined) parse(expression);
}

/** Rounds halves to even, as Python does. */
function round(value: number): number {
  const nearest = Math.round(value);
  return nearest - value === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}

function rangeOf(term: Term, split: SplitInfo, expression: string): [number, number] {
  const { numExamples, shards } = split;
  const tooFew = (held: string): Error =>
    badSplit(expression, `${quote(split.name)} has only ${held}`);
  if (term.single && (term.from! >= shards.length || -term.from! > shards.length)) {
    throw tooFew(plural(shards.length, "shard"));
  }
  function place(value: number, isEnd: boolean): number {
    if (term.unit === "shard") {
      // TFDS treats an end of 0 as the end of the split, which makes [-1shard] the last shard.
      const before = shards.slice(0, isEnd && value === 0 ? undefined : value);
      return before.reduce((sum, shard) => sum + shard.numExamples, 0);
    }
    const count = term.unit === "%" ? round(value * numExamples / 100) : value;
    if (Math.abs(count) > numExamples) throw tooFew(plural(numExamples, "example"));
    return count < 0 ? numExamples + count : Math.abs(count);
  }
  const end = term.single ? term.from! + 1 : term.to;
  let from = place(term.from ?? 0, false);
  let to = end === undefined ? numExamples : place(end, true);
  if (from > to) {
    throw badSplit(expression, `a range of ${quote(split.name)} ends before it starts`);
  }
  for (const { index, count, drops } of term.shares) {
    const [each, spare] = [Math.floor((to - from) / count), drops ? 0 : (to - from) % count];
    const start = (part: number): number => from + part * each + Math.min(part, spare);
    [from, to] = [start(index), start(index + 1)];
  }
  return [from, to];
}

/** "train", or the first split if there is none of that name. */
export function defaultSplit({ splits }: DatasetInfo): string {
  return (splits.find(({ name }) => name === "train") ?? splits[0])?.name ?? "train";
}

/** What an expression selects, in order. */
export function slicesOf(info: DatasetInfo, expression = defaultSplit(info)): Slice[] {
  const names = info.splits.map(({ name }) => name);
  return parse(expression).flatMap((term) => {
    const named = info.splits.filter(({ name }) => name === term.name);
    if (named.length === 0 && term.name !== "all") {
      throw new UsageError(
        `${formatReference(info)} has no split ${quote(term.name)}, only ${quoteAll(names)}` +
          suggest(term.name, names),
      );
    }
    return (named.length > 0 ? named : info.splits).map((split) => {
      const [from, to] = rangeOf(term, split, expression);
      return { split, from, to };
    });
  });
}

/**
 * Divides a split expression into `count` expressions that do not overlap, as `tfds.even_splits`
 * does. Each has a range of consecutive examples from each term. `dropRemainder` makes them equally
 * long.
 */
export function evenSplits(
  split: string,
  count: number,
  options: { dropRemainder?: boolean } = {},
): string[] {
  checkOptionNames("evenSplits", options, ["dropRemainder"]);
  checkChoice("dropRemainder", options.dropRemainder, [true, false]);
  checkCount("count", count ?? null, 1, MAX_SHARES);
  parse(split);
  const drop = options.dropRemainder ? "drop" : "";
  return Array.from(
    { length: count },
    (_, i) => termsIn(split).map((term) => `${term}@${i}/${count}${drop}`).join("+"),
  );
}
