import { UsageError } from "./errors.ts";
import { suggest } from "./suggest.ts";
import { describeValue, formatCount, quote, quoteAll } from "./text.ts";

/** Refuses an option that is given and is not a whole number from `least` to `most`. */
export function checkCount(
  name: string,
  value: number | undefined,
  least = 1,
  most = Infinity,
): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least && value <= most)) {
    return;
  }
  const range = most === Infinity
    ? `of at least ${least}`
    : `from ${least} to ${formatCount(most)}`;
  throw new UsageError(`${name} must be a whole number ${range}, but is ${describeValue(value)}`);
}

/** Refuses a misspelt option, which would otherwise be ignored. The runtimes do not check types. */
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

/** Refuses an option that is given and is none of its choices. */
export function checkChoice(option: string, value: unknown, choices: readonly unknown[]): void {
  if (value === undefined || choices.includes(value)) return;
  const listed = choices.map((choice) => JSON.stringify(choice)).join(", ");
  throw new UsageError(`${option} must be one of ${listed}, but is ${describeValue(value)}`);
}

/** Items with commas between them. `\,` is a comma in an item. */
export function itemsIn(text: string): string[] {
  return text.split(/(?<!\\),/).map((item) => item.replaceAll("\\,", ",").trim());
}

/** The flag that sets an option, such as `--data_dir` for `dataDir`. */
export function flagOf(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)}`;
}

/** Adds what the option `bundle` implies. Tables of settings are merged, and nothing may differ. */
export function foldOptions<Options extends object>(
  options: Options,
  bundle: string,
  implied: Options,
): Options {
  const merge = (name: string, ours: unknown, theirs: unknown): unknown => {
    if ((ours ?? theirs) === theirs) return theirs;
    if (![ours, theirs].every((value) => value?.constructor === Object)) {
      throw new UsageError(`${flagOf(bundle)} and ${flagOf(name)} disagree. Give one of them`);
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
