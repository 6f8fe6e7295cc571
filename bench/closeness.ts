import { diffArrays } from "diff";

export interface Closeness {
  /** The number of words in the longest common subsequence of the two texts. */
  matched: number;
  /** The number of words in the longer text, so that missing and added words both count. */
  words: number;
}

/** Compares two texts word by word. Words are separated by white space, and include punctuation. */
export function closeness(a: string, b: string): Closeness {
  const [left, right] = [a.match(/\S+/g) ?? [], b.match(/\S+/g) ?? []];
  const shared = diffArrays(left, right).filter(({ added, removed }) => !added && !removed);
  return {
    matched: shared.reduce((sum, { count }) => sum + count, 0),
    words: Math.max(left.length, right.length),
  };
}

/** The matched words of several pairs of texts, as a fraction of all their words. */
export function shareOf(pairs: readonly Closeness[]): number {
  return pairs.reduce((sum, { matched }) => sum + matched, 0) /
    pairs.reduce((sum, { words }) => sum + words, 0);
}
