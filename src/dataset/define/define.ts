import { isPlainObject } from "../../data/plain.ts";
import type { AnyIterable } from "../../engine/steps/drain.ts";
import type { ExampleInput, Feature, Features } from "../../features/feature.ts";
import type { About } from "../../outputs/tfds/about.ts";
import type { ExampleKey } from "../../outputs/tfds/example_key.ts";
import { CONFIG_NAME, OWN_NAME, VERSION } from "../../outputs/tfds/names.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { expectValue } from "../../platform/options.ts";
import { suggest } from "../../platform/suggest.ts";
import { quote, quoteAll } from "../../platform/text.ts";
import type { ProgramContext } from "../../sources/user_program.ts";
import type { Metadata } from "./metadata.ts";

/** One variant of a dataset. Add any fields of your own. */
export interface DatasetConfig {
  /** Letters, digits and `_ + - .`. It names the config's folder. */
  readonly name: string;
  readonly description?: string;
  readonly tags?: readonly string[];
  /** Overrides the dataset's version. */
  readonly version?: string;
  /** Replaces the dataset's release notes. */
  readonly releaseNotes?: About["releaseNotes"];
}

/** What `splits` is given. */
export interface SplitContext<Config = undefined> extends ProgramContext {
  /** The config that is being built, or `undefined` if the dataset has none. */
  readonly config: Config;
  readonly metadata: Metadata;
}

type Pairs<F> = AnyIterable<readonly [key: ExampleKey, example: ExampleInput<F>]>;

/** A collection of `[key, example]` pairs, or a generator function that yields them. */
export type Split<F> = Pairs<F> | (() => Pairs<F> | PromiseLike<Pairs<F>>);

/** The definition of a dataset. */
export interface DatasetDefinition<F = Features, Config = DatasetConfig | undefined> extends About {
  /** In lower case, such as "my_data_2". */
  readonly name: string;
  /** Three numbers, such as "1.0.0". Raise it when the examples change. */
  readonly version: string;
  /** The first is the default. */
  readonly configs?: readonly Config[];
  /** A function runs before `splits`, and on every worker too. It may download label names. */
  readonly features: F | ((config: Config, context: ProgramContext) => F | PromiseLike<F>);
  /** Stores examples in the order of their keys, which must be integers. */
  readonly disableShuffling?: boolean;
  /** How to get the files of `downloads.manualDir`. It is shown when one of them is missing. */
  readonly manualDownloadInstructions?: string;
  /** Runs on the driver and again on every worker, and must describe the same splits each time. */
  splits(
    context: SplitContext<Config>,
  ): Record<string, Split<NoInfer<F>>> | PromiseLike<Record<string, Split<NoInfer<F>>>>;
}

const TEXTS = [
  "description",
  "homepage",
  "citation",
  "license",
  "manualDownloadInstructions",
] as const;
const FIELDS = [
  "name",
  "version",
  ...TEXTS,
  "releaseNotes",
  "configs",
  "features",
  "supervisedKeys",
  "disableShuffling",
  "splits",
];

function expect(holds: boolean, rule: string, found: unknown): void {
  expectValue(holds, `Cannot define the dataset: ${rule}`, found);
}

function expectMatch(pattern: RegExp, rule: string, found: unknown): void {
  expect(typeof found === "string" && pattern.test(found), rule, found);
}

function expectText(what: string, found: unknown): void {
  expect(typeof (found ?? "") === "string", `${what} is text`, found);
}

function expectVersion(version: unknown): void {
  expectMatch(VERSION, `a version is three numbers, such as "1.0.0"`, version);
}

function checkReleaseNotes(notes: About["releaseNotes"] = {}): void {
  expect(isPlainObject(notes), `releaseNotes is as in { "1.0.0": "The first." }`, notes);
  for (const [version, note] of Object.entries(notes)) {
    expectVersion(version);
    expectText("a release note", note);
  }
}

export function checkConfig(config: DatasetConfig): void {
  expectMatch(CONFIG_NAME, "a config's name has only letters, digits and _ + - .", config?.name);
  const { version, description, tags = [], releaseNotes } = config;
  if (version !== undefined) expectVersion(version);
  expectText("a config's description", description);
  const areTexts = Array.isArray(tags) && tags.every((tag) => typeof tag === "string");
  expect(areTexts, "a config's tags is a list of text", tags);
  checkReleaseNotes(releaseNotes);
}

const sites = new WeakMap<object, Error>();

/** Where the user's code defined a dataset. */
export function siteOf(definition: DatasetDefinition): Error | undefined {
  return sites.get(definition);
}

export function isDefinition(value: unknown): value is DatasetDefinition {
  return typeof value === "object" && value !== null && "splits" in value;
}

/** Checks a definition and infers its types. A dataset's file default-exports the result. */
export function defineDataset<
  F extends Features | Feature<object, object> = Features,
  const Config extends DatasetConfig | undefined = undefined,
>(definition: DatasetDefinition<F, Config>): DatasetDefinition<F, Config> {
  expect(typeof definition === "object" && definition !== null, "it must be an object", definition);
  const unknownField = Object.keys(definition).find((field) => !FIELDS.includes(field));
  if (unknownField !== undefined) {
    throw new ShardlineError(
      `Cannot define the dataset: it has no field ${quote(unknownField)}, ` +
        `only ${quoteAll(FIELDS, 20)}${suggest(unknownField, FIELDS)}`,
    );
  }
  const { name, version, configs = [], supervisedKeys: keys, disableShuffling, splits } =
    definition;
  expectMatch(OWN_NAME, `its name is in lower case, such as "my_data_2"`, name);
  expectVersion(version);
  for (const field of TEXTS) expectText(field, definition[field]);
  checkReleaseNotes(definition.releaseNotes);
  expect(typeof splits === "function", "splits must be a function", splits);
  expect(
    typeof (disableShuffling ?? true) === "boolean",
    "disableShuffling is true or false",
    disableShuffling,
  );
  const isTuple = Array.isArray(keys) && (keys.length === 2 || keys.length === 3);
  expect(!keys || isTuple, "supervisedKeys is two names, or three with a weight", keys);
  expect(Array.isArray(configs), "configs must be an array", configs);
  const seen = new Set<string>();
  for (const config of configs as readonly DatasetConfig[]) {
    checkConfig(config);
    if (seen.has(config.name)) {
      throw new ShardlineError(
        `Cannot define the dataset: two configs are named ${quote(config.name)}`,
      );
    }
    seen.add(config.name);
  }
  if (!sites.has(definition)) sites.set(definition, new Error());
  return definition;
}
