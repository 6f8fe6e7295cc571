// Infers splits and classes from the names of files and folders.

import { plural, quote } from "../../platform/text.ts";
import type { InputFile } from "../../storage/input_file.ts";

const SPLIT_IN_NAME =
  /(?:^|[-_./ ])(train|training|test|testing|val|valid|validation|dev|eval)(?=$|[-_./ \d])/gi;

/** The split in a path such as "train/a.csv" or "test-00000.parquet", if it names exactly one. */
function splitNamedBy(path: string): string | undefined {
  const words = new Set([...path.matchAll(SPLIT_IN_NAME)].map(([, word]) => word!.toLowerCase()));
  return words.size === 1 ? [...words][0] : undefined;
}

/** Sorts numeric names by value, so that classes named 0 to 10 get those ids. */
export function sortLabels(names: Iterable<string>): string[] {
  const sorted = [...names].sort();
  const areNumbers = sorted.every((name) => /^-?\d+(\.\d+)?$/.test(name));
  return areNumbers ? sorted.sort((a, b) => Number(a) - Number(b)) : sorted;
}

/**
 * Groups table files by the split in their names. The names are used only if every file names a
 * split, and either they name different splits or each starts with the split's name.
 */
export function splitsOfTables(
  files: readonly InputFile[],
  notes: string[],
): Map<string, InputFile[]> {
  const named = Map.groupBy(files, ({ name }) => splitNamedBy(name));
  const plain = named.get(undefined)?.[0];
  const leads = files.every(({ name }) => name.toLowerCase().startsWith(splitNamedBy(name)!));
  if (!plain && (named.size > 1 || leads)) return named as Map<string, InputFile[]>;
  const other = [...named].find(([split]) => split && !split.startsWith("train"))?.[1][0];
  if (plain && other) {
    notes.push(
      `Put ${quote(other.name)} into "train" with the rest, because ${
        quote(plain.name)
      } names no split.`,
    );
  }
  return new Map([["train", [...files]]]);
}

export type Prefixes = [prefix: string, split: string][];

/** An image's split and class, from its path below the dataset's folder. */
export function placeOf(path: string, prefixes: Prefixes): { split: string; label?: string } {
  const [prefix, split] = prefixes.find(([start]) => path.startsWith(start))!;
  const parts = path.slice(prefix.length).split("/");
  // macOS stores accented letters in file names in decomposed form.
  return { split, label: parts.length > 1 ? parts[0]!.trim().normalize() : undefined };
}

/**
 * Extends a prefix past wrapper folders, which hold only one folder of folders, as unpacked
 * archives often do.
 */
function pastWrappers(
  paths: readonly string[],
  prefix: string,
  stop: (name: string) => unknown,
): string {
  const [first = "", ...rest] = paths[0]!.slice(prefix.length).split("/");
  const longer = `${prefix}${first}/`;
  const wraps = rest.length > 1 && !stop(first) &&
    paths.every((path) => path.startsWith(longer) && path.includes("/", longer.length));
  return wraps ? pastWrappers(paths, longer, stop) : prefix;
}

export function classFolders(
  images: readonly InputFile[],
  notes: string[],
): { prefixes: Prefixes; classes: string[] } {
  const paths = images.map(({ name }) => name);
  const root = pastWrappers(paths, "", splitNamedBy);
  const tops = [...Map.groupBy(paths, (path) => path.slice(0, path.indexOf("/", root.length) + 1))];
  const splitOf = (top: string): string | undefined => splitNamedBy(top.slice(root.length));
  // A single folder named "train" among other classes holds images of trains.
  const words = new Set(tops.map(([top]) => splitOf(top)));
  const areSplits = !words.has(undefined) ||
    (words.size > 2 && tops.every(([top]) => top.length > root.length));
  const prefixes: Prefixes = !areSplits ? [[root, "train"]] : tops.map(([top, own]) => [
    pastWrappers(own, top, () => false),
    splitOf(top) ?? top.slice(root.length, -1).replace(/[^\w-]/g, "_"),
  ]);
  return { prefixes, classes: classesOf(paths, prefixes, notes) };
}

export function classesOf(paths: readonly string[], prefixes: Prefixes, notes: string[]): string[] {
  const labels = paths.map((path) => placeOf(path, prefixes).label);
  const classes = sortLabels(new Set(labels.filter((label) => label !== undefined)));
  const unlabelled = labels.filter((label) => label === undefined).length;
  if (unlabelled > 0 && classes.length > 0) {
    notes.push(`Gave the label -1 to ${plural(unlabelled, "image")} outside any class folder.`);
  }
  return classes;
}
