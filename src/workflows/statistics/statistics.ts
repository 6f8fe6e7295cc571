// What `statistics.json` holds. docs/guides/statistics.md gives the error of each sketch.

export const STATISTICS_FILE = "statistics.json";

/** The statistics of a dataset. */
export interface Statistics {
  formatVersion: 1;
  /** By the name of each split, or by the slice as it was asked for. */
  splits: Record<string, SplitStatistics>;
}

/** The statistics of one split or slice. */
export interface SplitStatistics {
  numExamples: number;
  /** By the full name of each leaf, as in "objects/label". */
  features: Record<string, FeatureStatistics>;
}

export const VALUE_TYPES = [
  "integer",
  "float",
  "boolean",
  "label",
  "text",
  "image",
  "audio",
  "complex",
] as const;

/** What a feature's values are. Those of a tensor are its elements. */
export type ValueType = typeof VALUE_TYPES[number];

/** One feature in one split. A part that does not suit its type, or has no values, is absent. */
export interface FeatureStatistics {
  type: ValueType;
  /** Whether it is a tensor or in a sequence, so that an example may have several values. */
  isList: boolean;
  /** Its values in all examples. */
  count: number;
  /** The examples that have no value: a null, an empty list or the label -1. */
  missing: number;
  /** Floats that are left out of all that follows. */
  nans?: number;
  infinities?: number;
  /** Of integers and floats. */
  numbers?: NumberSummary;
  /** How many different values it has: an estimate, unless `exact`. */
  distinct?: { count: number; exact: boolean };
  /** The commonest values, the commonest first. A count may be too low by `error`. */
  top?: { values: TopValue[]; error: number };
  /** Of text in code points, and of sounds in samples. */
  lengths?: NumberSummary;
  /** How many values each example has, if the feature is a list. */
  listLengths?: NumberSummary;
  /** Of images: in pixels, and the size of the stored file. */
  heights?: NumberSummary;
  widths?: NumberSummary;
  channels?: NumberSummary;
  fileBytes?: NumberSummary;
}

export interface TopValue {
  /** A label's name if it has one, and the digits of an integer beyond 2^53. */
  value: string | number | boolean;
  count: number;
  /** The value is the first 200 bytes of a longer text. */
  cut?: true;
}

/** Some finite numbers. */
export interface NumberSummary {
  count: number;
  /** These two are `null` where they would pass the largest float. */
  mean: number | null;
  /** That of the population. */
  std: number | null;
  min: number;
  max: number;
  /** Percentiles 0 to 100. Each is a value that occurs. */
  quantiles: number[];
  /** The most by which a percentile's rank is off, as a share of `count`. 0 means exact. */
  rankError: number;
  histogram: Histogram;
}

/** All splits have the same edges. A count is off by at most twice `rankError` of all values. */
export interface Histogram {
  /** Bin `i` is from `edges[i]` up to, but without, `edges[i + 1]`. The last includes its end. */
  edges: number[];
  counts: number[];
  /** Outliers on either side of the bins. */
  below: number;
  above: number;
}

/** The split that others are compared with: "train", or else the first. */
export function baseSplitOf({ splits }: Statistics): string {
  return Object.hasOwn(splits, "train") ? "train" : Object.keys(splits)[0]!;
}
