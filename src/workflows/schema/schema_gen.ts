import { checkOptionNames } from "../../platform/options.ts";
import { replaceFile, stat } from "../../storage/bytes.ts";
import { type FileLike, isFileLike, toHandle } from "../../storage/file_handle.ts";
import { StatisticsArtifact } from "../statistics/artifact.ts";
import { baseSplitOf, type FeatureStatistics, type Statistics } from "../statistics/statistics.ts";
import { type ComponentFactory, defineOwn } from "../workflow/component.ts";
import { expectOf } from "../workflow/expect.ts";
import { indentJson } from "../workflow/indent_json.ts";
import {
  type FeatureRules,
  readSchema,
  type Schema,
  SCHEMA_FILE,
  SchemaArtifact,
} from "./schema.ts";

/** Text with more distinct values than this is treated as free text, with no list of values. */
const MAX_VALUES = 100;
const MAX_DRIFT = 0.1;

/** Parameters of `schemaGen`. */
export interface SchemaGenParams {
  statistics: StatisticsArtifact;
  /** A schema to edit and keep. It is inferred only if it is not there yet. */
  file?: FileLike;
}

function inferRules(feature: FeatureStatistics, numExamples: number): FeatureRules {
  const { type, isList, missing, count, distinct, top } = feature;
  const isClosed = top && distinct?.count === top.values.length && distinct.count <= MAX_VALUES &&
    !top.values.some(({ cut }) => cut) &&
    (type === "label" || (type === "text" && 2 * distinct.count <= count));
  // Requiring half the observed presence allows for noise, but still catches an empty column.
  const minPresence = missing === 0 ? 1 : Math.floor(50 * (1 - missing / numExamples)) / 100;
  return {
    type,
    isList,
    minPresence,
    values: isClosed ? top.values.map(({ value }) => value).sort() : undefined,
    maxDrift: MAX_DRIFT,
  };
}

export function inferSchema(statistics: Statistics): Schema {
  const { numExamples, features } = statistics.splits[baseSplitOf(statistics)]!;
  const rules = Object.entries(features).map(([name, one]) => [name, inferRules(one, numExamples)]);
  return { formatVersion: 1, allowOtherFeatures: false, features: Object.fromEntries(rules) };
}

/** Infers a schema from the statistics of "train", or takes one that has been edited. */
export const schemaGen: ComponentFactory<SchemaGenParams, SchemaArtifact, Schema> = defineOwn({
  name: "schemaGen",
  inputs: { statistics: StatisticsArtifact },
  output: SchemaArtifact,
  check(params) {
    checkOptionNames("schemaGen", params, ["statistics", "file"]);
    expectOf("schemaGen", "file", params.file, "a path or a URL", isFileLike);
  },
  async run({ statistics, file }: SchemaGenParams, { once, say, writeJson }) {
    // Use `once`: a component that wraps this one may have workers, which must not write the file.
    const schema = await once(`the schema of ${statistics.name}`, async () => {
      const kept = file === undefined ? undefined : toHandle(file);
      if (kept && await stat(kept.location)) return readSchema(kept);
      const inferred = inferSchema(await statistics.statistics());
      if (!kept) return inferred;
      await replaceFile(kept.location, indentJson(SCHEMA_FILE, inferred));
      say(`Wrote ${kept}. Edit it as you like: it is used as it is from now on.`);
      return readSchema(kept);
    });
    await writeJson(SCHEMA_FILE, schema);
    return schema;
  },
});
