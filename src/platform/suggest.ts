import leven from "leven";
import { quote } from "./text.ts";

/** Returns ". Did you mean …?" with the closest known name, or "" if none is close. */
export function suggest(given: string, known: Iterable<string>): string {
  const bare = (name: string): string => name.toLowerCase().replace(/[_-]/g, "");
  const letters = (name: string): string => [...name].sort().join("");
  let [best, least] = ["", Math.min(3, Math.floor(given.length / 3)) + 1];
  for (const name of known) {
    // Count transposed letters as one typo. Levenshtein distance would count two.
    const distance = Math.min(
      leven(bare(given), bare(name)),
      letters(given) === letters(name) ? 1 : Infinity,
    );
    if (distance < least) [best, least] = [name, distance];
  }
  return best && `. Did you mean ${quote(best)}?`;
}
