import { diffArrays } from "diff";

export interface Closeness {
  /** The words in the longest subsequence that both texts have. */
  matched: number;
  /** The words of the longer text, so that both missing and added words count against it. */
  words: number;
}

/** How close two texts are. A word is whatever stands between white space, punctuation and all. */
export function closeness(a: string, b: string): Closeness {
  const [left, right] = [a.match(/\S+/g) ?? [], b.match(/\S+/g) ?? []];
  const shared = diffArrays(left, right).filter(({ added, removed }) => !added && !removed);
  return {
    matched: shared.reduce((sum, { count }) => sum + count, 0),
    words: Math.max(left.length, right.length),
  };
}

/** The matched words of several pairs of texts, as a share of all their words. */
export function shareOf(pairs: readonly Closeness[]): number {
  return pairs.reduce((sum, { matched }) => sum + matched, 0) /
    pairs.reduce((sum, { words }) => sum + words, 0);
}
