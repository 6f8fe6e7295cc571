// The parameters that control how an example generator divides its examples into splits.

import { isPlainObject } from "../../data/plain.ts";
import { checkSplitName } from "../../outputs/tfds/names.ts";
import { UsageError } from "../../platform/errors.ts";
import { checkNames, expectOf, isName } from "../workflow/expect.ts";

export type Shares = Readonly<Record<string, number>>;
export type SplitInputs = Readonly<Record<string, string>>;

/** The parameters that every example generator has. */
export interface SplitParams {
  /**
   * Either the ratios of a split by hash, as in `{ train: 2, eval: 1 }`, or the location of each
   * split, as in `{ train: "2023", eval: "2024/*.csv" }`. By default the input's own splits, or the
   * ratios above if it has none.
   */
  splits?: Shares | SplitInputs;
  /**
   * The columns to hash, by default all. Examples with equal values in them go to the same split.
   */
  splitBy?: readonly string[];
}

export const DEFAULT_SHARES: Shares = { train: 2, eval: 1 };

export function placesIn({ splits }: SplitParams): SplitInputs | undefined {
  return splits && Object.values(splits).every(isName) ? splits as SplitInputs : undefined;
}

/** Returns the ratios, if the parameters ask for a split by hash. */
export function sharesIn(params: SplitParams): Shares | undefined {
  if (placesIn(params)) return undefined;
  return params.splits as Shares | undefined ?? (params.splitBy && DEFAULT_SHARES);
}

export function checkSplitParams(owner: string, params: SplitParams): void {
  const isShare = (share: unknown): boolean => Number.isFinite(share) && share as number > 0;
  expectOf(
    owner,
    "splits",
    params.splits,
    'shares such as { train: 2, eval: 1 }, or places such as { train: "a", eval: "b" }',
    (splits) => {
      const all: unknown[] = isPlainObject(splits) ? Object.values(splits) : [];
      return all.length > 0 && (all.every(isShare) || all.every(isName));
    },
  );
  checkNames(owner, "splitBy", params.splitBy);
  Object.keys(params.splits ?? {}).forEach(checkSplitName);
  if (params.splitBy && placesIn(params)) {
    throw new UsageError(`splitBy of ${owner} is for shares, but splits says where each split is`);
  }
}
