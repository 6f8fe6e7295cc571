import { checkViewOptions, VIEW_OPTIONS, type ViewOptions } from "../../features/view.ts";
import { UsageError } from "../../platform/errors.ts";
import { checkChoice, checkCount, checkOption, checkOptionNames } from "../../platform/options.ts";
import type { Remainder } from "./order/order.ts";
import type { ShuffleOptions } from "./order/shuffle.ts";
import type { ReaderState } from "./order/state.ts";

/** Options of `Dataset.read`. */
export interface ReadOptions extends ViewOptions {
  /**
   * A name, or an expression such as "train[:90%]+test". By default "train", or the first split if
   * there is none of that name.
   */
  split?: string;
  /** By default examples come in stored order. */
  shuffle?: ShuffleOptions | false;
  /** How often to go through the split, or `Infinity`. By default once. */
  epochs?: number;
  /** Which of `worldSize` parts to read, from 0. */
  rank?: number;
  /** How many readers share the split, each with its own `rank`. */
  worldSize?: number;
  /**
   * "drop" and "pad" give each rank the same number of examples in each epoch. By default "keep".
   */
  remainder?: Remainder;
  /** Resumes from a value that `state()` returned. The split and the shuffle must be unchanged. */
  state?: ReaderState;
  /** Skips this many of the rank's examples without reading them. Cannot be used with `state`. */
  skip?: number;
  /** Stops after this many examples. */
  limit?: number;
  /**
   * The number of threads. 0 reads in the calling thread. By default one per core, up to 8, and
   * none for a small read.
   */
  workers?: number;
  /** Stops the threads at once. A running loop then throws the signal's reason shortly after. */
  signal?: AbortSignal;
}

const MAX_WORKERS = 256;

const NAMES: (keyof ReadOptions)[] = [
  "split",
  ...VIEW_OPTIONS,
  "shuffle",
  "epochs",
  "rank",
  "worldSize",
  "remainder",
  "state",
  "skip",
  "limit",
  "workers",
  "signal",
];

/** Checks the options that do not depend on the dataset, except `shuffle` and `state`. */
export function checkReadOptions(options: ReadOptions): void {
  checkOptionNames("read", options, NAMES);
  checkViewOptions(options);
  const { epochs, rank, worldSize, limit } = options;
  if (epochs !== Infinity) checkCount("epochs", epochs);
  if (limit !== Infinity) checkCount("limit", limit, 0);
  checkCount("worldSize", worldSize);
  // Without a rank, every process would train on the same part.
  if (rank === undefined ? (worldSize ?? 1) > 1 : rank !== 0 && worldSize === undefined) {
    throw new UsageError("rank and worldSize must be given together");
  }
  checkCount("rank", rank, 0, (worldSize ?? 1) - 1);
  checkChoice("remainder", options.remainder, ["keep", "drop", "pad"]);
  checkCount("skip", options.skip, 0);
  // Resuming with the original options plus a state would otherwise skip twice.
  if (options.skip && options.state !== undefined) {
    throw new UsageError(
      "skip cannot be given with state, which says where to start. Leave it out",
    );
  }
  checkOption("signal", options.signal, "an AbortSignal", (given) => given instanceof AbortSignal);
  checkCount("workers", options.workers, 0, MAX_WORKERS);
}
