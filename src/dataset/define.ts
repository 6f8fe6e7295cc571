import { ShardlineError } from "../base/errors.ts";
import { describeValue, quote, quoteAll } from "../base/text.ts";
import type { AnyIterable } from "../dataflow/drain.ts";
import type { ProgramContext } from "../driver/program.ts";
import type { ExampleInput, Features } from "../features/feature.ts";
import type { ExampleKey } from "../tfds/example_key.ts";
import { CONFIG_NAME, VERSION } from "../tfds/names.ts";
import type { Metadata } from "./metadata.ts";

/** One variant of a dataset. Add any fields of your own. */
export interface DatasetConfig {
  readonly name: string;
  readonly description?: string;
  /** Overrides the dataset's version. */
  readonly version?: string;
}

/** What `splits` is given. */
export interface SplitContext<Config = undefined> extends ProgramContext {
  readonly config: Config;
  readonly metadata: Metadata;
}

type Pairs<F> = AnyIterable<readonly [key: ExampleKey, example: ExampleInput<F>]>;

/** A collection of `[key, example]` pairs, or a generator function that yields them. */
export type Split<F> = Pairs<F> | (() => Pairs<F> | PromiseLike<Pairs<F>>);

/** All that makes a dataset. */
export interface DatasetDefinition<F = Features, Config = DatasetConfig | undefined> {
  readonly name: string;
  /** Three numbers, such as "1.0.0". Raise it when the examples change. */
  readonly version: string;
  readonly description?: string;
  readonly homepage?: string;
  readonly citation?: string;
  /** The first is the default. */
  readonly configs?: readonly Config[];
  readonly features: F | ((config: Config) => F);
  /** The features that TFDS's `as_supervised=True` returns. */
  readonly supervisedKeys?: readonly [input: string, target: string];
  /** Runs on the driver and again on every worker, and must describe the same splits each time. */
  splits(
    context: SplitContext<Config>,
  ): Record<string, Split<NoInfer<F>>> | PromiseLike<Record<string, Split<NoInfer<F>>>>;
}

const TEXTS = ["description", "homepage", "citation"] as const;
const FIELDS = ["name", "version", ...TEXTS, "configs", "features", "supervisedKeys", "splits"];

/** Checks a definition and infers its types. A dataset's file default-exports the result. */
export function defineDataset<
  F extends Features,
  const Config extends DatasetConfig | undefined = undefined,
>(definition: DatasetDefinition<F, Config>): DatasetDefinition<F, Config> {
  const expect = (holds: boolean, rule: string, found: unknown): void => {
    if (holds) return;
    throw new ShardlineError(`Cannot define the dataset: ${rule}, but is ${describeValue(found)}`);
  };
  const expectMatch = (pattern: RegExp, rule: string, found: unknown): void =>
    expect(typeof found === "string" && pattern.test(found), rule, found);
  const expectVersion = (version: unknown): void =>
    expectMatch(VERSION, `a version is three numbers, such as "1.0.0"`, version);

  expect(typeof definition === "object" && definition !== null, "it must be an object", definition);
  for (const field of Object.keys(definition)) {
    expect(FIELDS.includes(field), `each field is one of ${quoteAll(FIELDS)}`, field);
  }
  const { name, version, configs = [], supervisedKeys: keys, splits } = definition;
  // tfds.load looks for "MyData" in a folder named "my_data".
  expectMatch(/^[a-z][a-z\d_]*$/, `its name is in lower case, such as "my_data_2"`, name);
  expectVersion(version);
  for (const field of TEXTS) {
    expect(typeof (definition[field] ?? "") === "string", `${field} is text`, definition[field]);
  }
  expect(typeof splits === "function", "splits must be a function", splits);
  expect(!keys || (Array.isArray(keys) && keys.length === 2), "supervisedKeys is two names", keys);
  expect(Array.isArray(configs), "configs must be an array", configs);
  const seen = new Set<string>();
  for (const config of configs) {
    expectMatch(CONFIG_NAME, "a config's name has only letters, digits and _ + - .", config?.name);
    expectVersion(config!.version ?? version);
    if (seen.has(config!.name)) {
      throw new ShardlineError(
        `Cannot define the dataset: two configs are named ${quote(config!.name)}`,
      );
    }
    seen.add(config!.name);
  }
  return definition;
}
