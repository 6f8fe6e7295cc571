// The schema: what examples are expected to hold. People edit the file, so it is validated
// strictly.

import * as v from "valibot";
import { isPlainObject } from "../../data/plain.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { suggest } from "../../platform/suggest.ts";
import { quote, quoteAll } from "../../platform/text.ts";
import type { FileHandle } from "../../storage/file_handle.ts";
import { VALUE_TYPES, type ValueType } from "../statistics/statistics.ts";
import { Artifact, readVersioned } from "../workflow/artifact.ts";

export const SCHEMA_FILE = "schema.json";

/** What `schema.json` holds. */
export interface Schema {
  formatVersion: 1;
  /** Whether examples may have features that are not listed. */
  allowOtherFeatures?: boolean;
  /** By the full name of each leaf, as in "objects/label". */
  features: Record<string, FeatureRules>;
}

/** What is expected of one feature. A rule that is absent is not checked. */
export interface FeatureRules {
  /** Integers are accepted where floats are expected. */
  type?: ValueType;
  /** Whether it is a tensor or in a sequence. */
  isList?: boolean;
  /**
   * The minimum share of examples that have a value. The feature may be absent only if this is 0.
   */
  minPresence?: number;
  /** All values that it may have. */
  values?: (string | number | boolean)[];
  /** The share of its values that may be outside `values`. By default 0. */
  maxUnseen?: number;
  /** Inclusive bounds on its numbers. */
  min?: number;
  max?: number;
  /** The most by which a share may differ between the first split, or "train", and any other. */
  maxDrift?: number;
}

const SHARE = "a number from 0 to 1";
const share = v.optional(v.pipe(v.number(SHARE), v.minValue(0, SHARE), v.maxValue(1, SHARE)));
const flag = v.optional(v.boolean("true or false"));
const bound = v.optional(v.number("a number"));
const value = v.union([v.string(), v.number(), v.boolean()], "text, a number, true or false");

const RULES = {
  type: v.optional(v.picklist(VALUE_TYPES, `one of ${quoteAll(VALUE_TYPES)}`)),
  isList: flag,
  minPresence: share,
  values: v.optional(v.array(value, "a list")),
  maxUnseen: share,
  min: bound,
  max: bound,
  maxDrift: share,
};

const TOP = {
  formatVersion: v.unknown(),
  allowOtherFeatures: flag,
  features: v.optional(v.custom(isPlainObject, "an object")),
};

/** Validates one object of the file, and describes the first problem if there is one. */
function problemIn(entries: v.ObjectEntries, json: unknown, owner: string): string | undefined {
  if (!isPlainObject(json)) return `${owner} must be an object`;
  const known = Object.keys(entries);
  const unknownField = Object.keys(json).find((name) => !known.includes(name));
  if (unknownField !== undefined) {
    return `${owner} has no field ${quote(unknownField)}, only ${quoteAll(known)}${
      suggest(unknownField, known)
    }`;
  }
  const [issue] = v.safeParse(v.object(entries), json).issues ?? [];
  if (!issue) return undefined;
  const field = `${issue.path!.length > 1 ? "each of " : ""}${issue.path![0].key}`;
  return `${field} of ${owner} must be ${issue.message}, but is ${issue.received}`;
}

export async function readSchema(file: FileHandle): Promise<Schema> {
  const schema = await readVersioned<Schema>(file);
  const problem = problemIn(TOP, schema, "the schema") ??
    (schema.features
      ? Object.entries(schema.features)
        .map(([name, rules]) => problemIn(RULES, rules, `the feature ${quote(name)}`)).find(Boolean)
      : 'it lacks "features"');
  if (problem) throw new ShardlineError(`Cannot read ${file}: ${problem}`);
  return schema;
}

/** What `schemaGen` makes. */
export class SchemaArtifact extends Artifact {
  /** Reads `schema.json`, and throws if a rule is unknown or malformed. */
  schema(): Promise<Schema> {
    return readSchema(this.folder.join(SCHEMA_FILE));
  }
}
