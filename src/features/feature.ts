import { ShardlineError } from "../platform/errors.ts";
import { describeValue, quote } from "../platform/text.ts";
import type { DictSpec, FeatureSpec } from "./spec.ts";

/** One field of an example. It accepts an `Input` and reads back as an `Output`. */
export class Feature<Input = unknown, Output = unknown> {
  /** Never set. It only carries the two types. */
  declare protected readonly types?: { input: Input; output: Output };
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
  :
    & {
      readonly [Name in keyof F as MayLack<F[Name]> extends true ? never : Name]: ExampleInput<
        F[Name]
      >;
    }
    & {
      readonly [Name in keyof F as MayLack<F[Name]> extends true ? Name : never]?: ExampleInput<
        F[Name]
      >;
    };

type MayLack<F> = F extends Feature<infer Input> ? undefined extends Input ? true : false
  : false;

/** The example that a dataset with these features reads back. */
export type ExampleOutput<F> = F extends Feature<unknown, infer Output> ? Output
  : { -readonly [Name in keyof F]: ExampleOutput<F[Name]> };

/** The spec of a whole example. */
export function specOf(features: unknown): DictSpec {
  const spec = nestedSpecOf(features, "features");
  if ("fields" in spec) return spec;
  throw new ShardlineError(
    "features must be an object that holds at least one feature, as in { text: features.text() }",
  );
}

/** `subject` names the value in a message. */
export function nestedSpecOf(given: unknown, subject: string, path: string[] = []): FeatureSpec {
  if (given instanceof Feature) return given.spec;
  const isDict = typeof given === "object" && given !== null && !Array.isArray(given);
  if (!isDict || Object.keys(given).length === 0) {
    const what = path.length === 0
      ? `${subject} must be an object that holds at least one feature`
      : `Feature ${quote(path.join("/"))} must be a feature, such as features.text()`;
    throw new ShardlineError(`${what}, but is ${isDict ? "empty" : describeValue(given)}`);
  }
  const fields = Object.entries(given).map(([name, field]): [string, FeatureSpec] => {
    if (name === "" || name === "__proto__") {
      throw new ShardlineError(`A feature cannot be named ${quote(name)}`);
    }
    return [name, nestedSpecOf(field, subject, [...path, name])];
  });
  return { kind: "dict", fields: Object.fromEntries(fields) };
}
