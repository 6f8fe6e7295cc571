// Matches the columns that a user asks for with those of a file. Problems are returned as text that
// follows "Cannot read FILE: ".

import { displayPath, quote, quoteAll } from "../platform/text.ts";
import type { InputFile } from "../storage/input_file.ts";

/** Normalises a name by trimming and lower-casing it. */
export const loosely = (name: string): string => name.trim().toLowerCase();

function placesBy(
  names: readonly string[],
  keyOf: (name: string) => string,
): Map<string, number[]> {
  return Map.groupBy(names.keys(), (place) => keyOf(names[place]!));
}

/**
 * Returns the index in `found` of each wanted name, or a description of the problem. If no column
 * matches a name exactly, case and surrounding spaces are ignored.
 */
export function matchColumns(
  found: readonly string[],
  wanted: readonly string[],
): { places: number[]; fault?: undefined } | { places?: undefined; fault: string } {
  const [exact, loose] = [placesBy(found, (name) => name), placesBy(found, loosely)];
  const matches = wanted.map((name) => exact.get(name) ?? loose.get(loosely(name)) ?? []);
  const missing = wanted.filter((_, i) => matches[i]!.length === 0);
  if (missing.length > 0) {
    const present = found.length > 0 ? `only ${quoteAll(found, 50)}` : "nor any other";
    return { fault: `it has no column ${quoteAll(missing)}, ${present}` };
  }
  const unclear = matches.findIndex((places) => places.length > 1);
  if (unclear < 0) return { places: matches.map(([place]) => place!) };
  const name = quote(wanted[unclear]!);
  const candidates = [...new Set(matches[unclear]!.map((place) => found[place]!))];
  return {
    fault: candidates.length === 1
      ? `several columns are named ${name}. Rename them, or pick others with "columns"`
      : `${name} could be any of its columns ${quoteAll(candidates)}. Spell it exactly`,
  };
}

/** Describes how a file's columns differ from those of another, if they do. Order is ignored. */
export function mismatchWith(
  reference: { file: InputFile; names: readonly string[] },
  found: readonly string[],
): string | undefined {
  const [theirs, ours] = [new Set(reference.names), new Set(found)];
  const [missing, extra] = [[...theirs.difference(ours)], [...ours.difference(theirs)]];
  if (missing.length + extra.length === 0) return undefined;
  const differences = [
    ...missing.length > 0 ? [`lacks ${quoteAll(missing)}`] : [],
    ...extra.length > 0 ? [`adds ${quoteAll(extra)}`] : [],
  ];
  return `its columns differ from those of ${displayPath(reference.file.location)}: ` +
    `it ${differences.join(" and ")}`;
}
