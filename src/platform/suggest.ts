import leven from "leven";
import { quote } from "./text.ts";

/** A sentence that offers the likeliest meaning of a misspelt name, or "" if none is close. */
export function suggest(given: string, known: Iterable<string>): string {
  const bare = (name: string): string => name.toLowerCase().replace(/[_-]/g, "");
  const letters = (name: string): string => [...name].sort().join("");
  let [best, least] = ["", Math.min(3, Math.floor(given.length / 3)) + 1];
  for (const name of known) {
    // Letters that changed places are one slip, where the measure would count two.
    const distance = Math.min(
      leven(bare(given), bare(name)),
      letters(given) === letters(name) ? 1 : Infinity,
    );
    if (distance < least) [best, least] = [name, distance];
  }
  return best && `. Did you mean ${quote(best)}?`;
}
