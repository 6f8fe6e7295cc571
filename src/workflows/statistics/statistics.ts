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

/** The type of a feature's values. The values of a tensor are its elements. */
export type ValueType = typeof VALUE_TYPES[number];

/**
 * The statistics of one feature in one split. A field is absent if it does not apply to the type,
 * or if there are no values.
 */
export interface FeatureStatistics {
  type: ValueType;
  /** Whether it is a tensor or in a sequence, so that an example may have several values. */
  isList: boolean;
  /** The number of its values in all examples. */
  count: number;
  /** The examples that have no value: a null, an empty list or the label -1. */
  missing: number;
  /** The counts of non-finite floats, which all the fields below exclude. */
  nans?: number;
  infinities?: number;
  /** The distribution of the values, for integers and floats. */
  numbers?: NumberSummary;
  /** How many different values it has: an estimate, unless `exact`. */
  distinct?: { count: number; exact: boolean };
  /** The commonest values, the commonest first. A count may be too low by `error`. */
  top?: { values: TopValue[]; error: number };
  /** The lengths of text in code points, or of audio clips in samples. */
  lengths?: NumberSummary;
  /** How many values each example has, if the feature is a list. */
  listLengths?: NumberSummary;
  /** For images: the dimensions in pixels, the channels, and the size of the stored file. */
  heights?: NumberSummary;
  widths?: NumberSummary;
  channels?: NumberSummary;
  fileBytes?: NumberSummary;
}

export interface TopValue {
  /**
   * A label is given by its name if it has one, and an integer beyond 2^53 as a string of digits.
   */
  value: string | number | boolean;
  count: number;
  /** The value is the first 200 bytes of a longer text. */
  cut?: true;
}

/** A summary of finite numbers. */
export interface NumberSummary {
  count: number;
  /** `mean` and `std` are `null` if they would overflow a float. */
  mean: number | null;
  /** The population standard deviation. */
  std: number | null;
  min: number;
  max: number;
  /** Percentiles 0 to 100. Each is a value that occurs. */
  quantiles: number[];
  /** The largest error in a percentile's rank, as a fraction of `count`. 0 means exact. */
  rankError: number;
  histogram: Histogram;
}

/** All splits have the same edges. A count is off by at most twice `rankError` of all values. */
export interface Histogram {
  /** Bin `i` is from `edges[i]` up to but excluding `edges[i + 1]`. The last includes its end. */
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
