import { createHash } from "node:crypto";
import { toJson } from "../../data/json.ts";

/**
 * Returns a function that picks a split from a hash of some values. It depends on nothing else, so
 * a row keeps its split when others are added or reordered. The rule is documented in
 * docs/guides/data_files.md, so it must not change.
 */
export function splitChooser(
  shares: Readonly<Record<string, number>>,
): (values: unknown[]) => string {
  const names = Object.keys(shares);
  const total = Object.values(shares).reduce((sum, share) => sum + share, 0);
  let reached = 0;
  const ends = Object.values(shares).map((share) => (reached += share) / total);
  return (values) => {
    const fraction = createHash("md5").update(toJson(values)).digest().readUIntBE(0, 6) / 2 ** 48;
    return names[ends.findIndex((end) => fraction < end)] ?? names.at(-1)!;
  };
}

/**
 * Sorts columns into the order in which they are hashed, so that reordering them changes no split.
 */
export function inHashOrder(columns: readonly string[]): string[] {
  return columns.toSorted((a, b) => a.toLowerCase() < b.toLowerCase() ? -1 : 1);
}
