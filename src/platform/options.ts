// The one checker of options and parameters. The runtimes do not check types, so whatever a user
// passes is checked with these. A value of `undefined` means that the option was not given.

import { UsageError } from "./errors.ts";
import { suggest } from "./suggest.ts";
import { describeValue, formatCount, quote, quoteAll } from "./text.ts";

/** Throws "`rule`, but is `found`" unless the rule holds. */
export function expectValue(holds: boolean, rule: string, found: unknown): asserts holds {
  if (!holds) throw new UsageError(`${rule}, but is ${describeValue(found)}`);
}

/** Refuses an option for which `holds` is false. `rule` follows "must be". */
export function checkOption<T>(
  name: string,
  value: T | undefined,
  rule: string,
  holds: (value: T) => boolean,
): void {
  expectValue(value === undefined || holds(value), `${name} must be ${rule}`, value);
}

/** Refuses an option that is not a whole number from `least` to `most`. */
export function checkCount(
  name: string,
  value: number | undefined,
  least = 1,
  most = Infinity,
): void {
  const range = most === Infinity
    ? `of at least ${least}`
    : `from ${least} to ${formatCount(most)}`;
  const fits = (count: number): boolean =>
    Number.isSafeInteger(count) && count >= least && count <= most;
  checkOption(name, value, `a whole number ${range}`, fits);
}

/** Refuses a misspelt option, which would otherwise be ignored. */
export function checkOptionNames(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new UsageError(`${owner} takes an object of options, but got ${describeValue(options)}`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new UsageError(
    `${owner} has no option ${quote(unknown)}, only ${quoteAll(known, 30)}${
      suggest(unknown, known)
    }`,
  );
}

/** Refuses an option that is none of its choices. */
export function checkChoice(option: string, value: unknown, choices: readonly unknown[]): void {
  const listed = choices.map((choice) => JSON.stringify(choice)).join(", ");
  checkOption(option, value, `one of ${listed}`, (given) => choices.includes(given));
}

/** Splits a comma-separated list. `\,` stands for a comma inside an item. */
export function itemsIn(text: string): string[] {
  return text.split(/(?<!\\),/).map((item) => item.replaceAll("\\,", ",").trim());
}

/** The flag that sets an option, such as `--data_dir` for `dataDir`. */
export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}`;
}

/**
 * Adds the options that are `implied` by the option `source`, such as `downloadConfig`. Tables of
 * settings are merged. An option that is set both ways must have the same value.
 */
export function foldOptions<Options extends object>(
  options: Options,
  source: string,
  implied: Options,
): Options {
  const merge = (name: string, ours: unknown, theirs: unknown): unknown => {
    if ((ours ?? theirs) === theirs) return theirs;
    if (![ours, theirs].every((value) => value?.constructor === Object)) {
      throw new UsageError(`${flagOf(source)} and ${flagOf(name)} disagree. Give one of them`);
    }
    return mergeAll(ours as object, theirs as object, name);
  };
  const mergeAll = (ours: object, theirs: object, table?: string): object => {
    const given = new Map(Object.entries(ours));
    const merged = Object.entries(theirs)
      .map(([name, value]) => [name, merge(table ?? name, given.get(name), value)]);
    return { ...ours, ...Object.fromEntries(merged) };
  };
  return mergeAll(options, implied) as Options;
}
