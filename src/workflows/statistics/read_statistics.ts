// Reads `statistics.json`, which someone may have edited.

import * as v from "valibot";
import { isPlainObject } from "../../data/plain.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import type { FileHandle } from "../../storage/file_handle.ts";
import { readVersioned } from "../workflow/artifact.ts";
import { MEASURES } from "./accumulators.ts";
import { type Statistics, VALUE_TYPES } from "./statistics.ts";

const number = v.pipe(v.number(), v.finite());
const count = v.pipe(number, v.minValue(0));
// `v.record` would skip a name such as "constructor".
const byName = v.custom((json) => isPlainObject(json) && Object.keys(json).length > 0);

const SUMMARY = v.object({
  count,
  mean: v.nullable(number),
  std: v.nullable(number),
  min: number,
  max: number,
  quantiles: v.pipe(v.array(number), v.length(101)),
  rankError: count,
  histogram: v.pipe(
    v.object({ edges: v.array(number), counts: v.array(count), below: count, above: count }),
    v.check(({ edges, counts }) => counts.length > 0 && edges.length === counts.length + 1),
  ),
});
const TOP_VALUE = v.object({ value: v.union([v.string(), number, v.boolean()]), count });
const FEATURE = v.pipe(
  v.object({
    type: v.picklist(VALUE_TYPES),
    isList: v.boolean(),
    count,
    missing: count,
    nans: v.optional(count),
    infinities: v.optional(count),
    distinct: v.optional(v.object({ count, exact: v.boolean() })),
    top: v.optional(v.object({ values: v.array(TOP_VALUE), error: count })),
    ...v.entriesFromList(MEASURES, v.optional(SUMMARY)),
  }),
  v.forward(v.check(({ top, distinct }) => !top || distinct !== undefined), ["distinct"]),
);
const SPLIT = v.object({ numExamples: count, features: byName });
const TOP = v.object({ splits: byName });

export async function readStatistics(file: FileHandle): Promise<Statistics> {
  function refuse(fault: string): never {
    throw new ShardlineError(`Cannot read ${file}: ${fault}. Remove it to have it made again`);
  }
  function check(schema: v.GenericSchema, json: unknown, owner: string): void {
    const [issue] = v.safeParse(schema, json, { abortEarly: true }).issues ?? [];
    if (!issue) return;
    const path = v.getDotPath(issue);
    refuse(`${path ? `${quote(path)} of ` : ""}${owner} is missing or wrong`);
  }

  const statistics = await readVersioned<Statistics>(file);
  check(TOP, statistics, "the statistics");
  const splits = Object.entries(statistics.splits);
  for (const [split, own] of splits) check(SPLIT, own, `the split ${quote(split)}`);
  // Splits are compared feature by feature, and bin by bin.
  for (const name of new Set(splits.flatMap(([, { features }]) => Object.keys(features)))) {
    const all = splits.map(([split, { features }]) => {
      const feature = Object.hasOwn(features, name) ? features[name] : undefined;
      check(FEATURE, feature, `the feature ${quote(name)} in ${quote(split)}`);
      return feature!;
    });
    for (const measure of MEASURES) {
      const edges = all.flatMap((feature) => feature[measure]?.histogram.edges.join() ?? []);
      if (new Set(edges).size > 1) refuse(`the splits have different bins for ${quote(name)}`);
    }
  }
  return statistics;
}
