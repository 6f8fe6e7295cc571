import { ShardlineError } from "../base/errors.ts";
import { describeValue, quote } from "../base/text.ts";
import type { DictSpec, FeatureSpec } from "./spec.ts";

/** One field of an example. It accepts an `Input` and reads back as an `Output`. */
export class Feature<Input = unknown, Output = unknown> {
  /** Never set. It only carries the two types. */
  declare readonly types?: { input: Input; output: Output };
  readonly spec: FeatureSpec;

  constructor(spec: FeatureSpec) {
    this.spec = spec;
  }
}

/** A dataset's features by name. A plain object is a nested dictionary. */
export interface Features {
  readonly [name: string]: Feature | Features;
}

/** The example that a dataset with these features accepts. */
export type ExampleInput<F> = F extends Feature<infer Input> ? Input
  : { readonly [Name in keyof F]: ExampleInput<F[Name]> };

/** The example that a dataset with these features reads back. */
export type ExampleOutput<F> = F extends Feature<unknown, infer Output> ? Output
  : { -readonly [Name in keyof F]: ExampleOutput<F[Name]> };

export function specOf(features: unknown, path: string[] = []): DictSpec {
  const isDict = typeof features === "object" && features !== null && !Array.isArray(features) &&
    !(features instanceof Feature);
  if (!isDict || Object.keys(features).length === 0) {
    const what = path.length === 0
      ? "features must be an object that holds at least one feature"
      : `Feature ${quote(path.join("/"))} must be a feature, such as features.text()`;
    const found = isDict ? "empty" : describeValue(features);
    throw new ShardlineError(`${what}, but is ${found}`);
  }
  const fields = Object.entries(features).map(([name, field]): [string, FeatureSpec] => {
    if (name === "" || name === "__proto__") {
      throw new ShardlineError(`A feature cannot be named ${quote(name)}`);
    }
    return [name, field instanceof Feature ? field.spec : specOf(field, [...path, name])];
  });
  return { kind: "dict", fields: Object.fromEntries(fields) };
}
