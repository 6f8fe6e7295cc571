// The checks that `testDataset` runs on a built dataset. Each returns a list of problems.

import { inspect, isDeepStrictEqual } from "node:util";
import { encodeValue } from "../data/value_writer.ts";
import type { Example } from "../features/decoder.ts";
import { digest } from "../platform/digest.ts";
import { formatCount, plural, quote, quoteAll } from "../platform/text.ts";
import { readRange } from "../storage/bytes.ts";
import { joinLocation, storeFor } from "../storage/location.ts";

export type Examples = Record<string, Example[]>;

export interface Built {
  directory: string;
  examples: Examples;
}

const show = (value: unknown): string =>
  inspect(value, { maxArrayLength: 8, maxStringLength: 80, breakLength: Infinity });

export function checkCounts(examples: Examples, expected: Record<string, number>): string[] {
  const [found, wanted] = [Object.keys(examples).sort(), Object.keys(expected).sort()];
  if (!isDeepStrictEqual(found, wanted)) {
    return [`Its splits are ${quoteAll(found)}, but the test expects ${quoteAll(wanted)}`];
  }
  return Object.entries(examples).filter(([name, { length }]) => length !== expected[name])
    .map(([name, { length }]) =>
      `Split ${quote(name)} has ${plural(length, "example")}, ` +
      `but the test expects ${formatCount(expected[name]!)}`
    );
}

/**
 * Finds examples that are in two splits. It compares contents, because keys are not stored and may
 * repeat across splits.
 */
export function checkOverlap(examples: Examples, exempt: readonly string[]): string[] {
  const owners = new Map<string, string>();
  const faults = new Map<string, string>();
  for (const [name, split] of Object.entries(examples)) {
    for (const example of exempt.includes(name) ? [] : split) {
      const identity = digest([encodeValue(example)]);
      const owner = owners.get(identity) ?? name;
      owners.set(identity, owner);
      if (owner === name) continue;
      const both = `${quote(owner)} and ${quote(name)}`;
      faults.set(
        both,
        `Splits ${both} both hold ${show(example)}. ` +
          `If that is meant, name one of them in "overlappingSplits"`,
      );
    }
  }
  return [...faults.values()];
}

/** Leaves out Shardline's own folder, which records where the inputs were. */
async function digestsOf(directory: string): Promise<Map<string, string>> {
  const digests = new Map<string, string>();
  const files = storeFor(directory).list(directory, (_, kind) => kind === "file");
  for await (const { name, size } of files) {
    digests.set(name, digest([await readRange(joinLocation(directory, name), 0, size)]));
  }
  return digests;
}

function firstDifference(first: Examples, second: Examples): string {
  for (const [name, split] of Object.entries(first)) {
    for (const [index, example] of split.entries()) {
      const other = second[name]?.[index];
      if (isDeepStrictEqual(example, other)) continue;
      return `Example ${formatCount(index + 1)} of split ${quote(name)} was ${show(example)} ` +
        `and then ${show(other)}. `;
    }
  }
  return "";
}

export async function checkSameBytes(first: Built, second: Built): Promise<string[]> {
  const [ours, theirs] = [await digestsOf(first.directory), await digestsOf(second.directory)];
  const differing = [...new Set([...ours.keys(), ...theirs.keys()])]
    .filter((name) => ours.get(name) !== theirs.get(name));
  if (differing.length === 0) return [];
  return [
    `Two builds differ in ${quoteAll(differing, 3)}. ` +
    firstDifference(first.examples, second.examples) +
    "Keys and examples must not depend on time, randomness, a file's location, " +
    "or what a worker saw before",
  ];
}
