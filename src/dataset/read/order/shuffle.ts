import { UsageError } from "../../../platform/errors.ts";
import { checkCount, checkOptionNames } from "../../../platform/options.ts";
import { permutation } from "./permutation.ts";

/**
 * How a reader shuffles. The order is a function of these, the epoch and the number of examples.
 */
export interface ShuffleOptions {
  /** A whole number. */
  seed: number;
  /** Shuffles blocks of this many consecutive examples, so that reads are long. By default none. */
  blockSize?: number;
  /** How many examples of those blocks are then mixed with each other. By default 16 blocks. */
  windowSize?: number;
}

/** A window is held in memory. */
const MAX_WINDOW = 2 ** 22;
const BLOCKS_PER_WINDOW = 16;

/** Checks the options, and rounds a block shuffle's window up to whole blocks. */
export function normaliseShuffle(options: ShuffleOptions): ShuffleOptions {
  if (typeof options !== "object") {
    throw new UsageError("shuffle takes a seed, as in shuffle: { seed: 1 }");
  }
  checkOptionNames("shuffle", options, ["seed", "blockSize", "windowSize"]);
  const { seed, blockSize, windowSize } = options;
  if (seed === undefined) throw new UsageError("shuffle needs a seed");
  checkCount("shuffle.seed", seed, 0);
  checkCount("shuffle.blockSize", blockSize, 1, MAX_WINDOW / BLOCKS_PER_WINDOW);
  checkCount("shuffle.windowSize", windowSize, 1, MAX_WINDOW);
  if (blockSize === undefined) {
    if (windowSize === undefined) return { seed };
    throw new UsageError("shuffle.windowSize needs shuffle.blockSize");
  }
  const blocks = windowSize === undefined ? BLOCKS_PER_WINDOW : Math.ceil(windowSize / blockSize);
  return { seed, blockSize, windowSize: blocks * blockSize };
}

/** Maps each position in an epoch to the index of an example. */
export function epochOrder(
  size: number,
  shuffle: ShuffleOptions | undefined,
  epoch: number,
): (position: number) => number {
  if (!shuffle) return (position) => position;
  const { seed, blockSize, windowSize = 0 } = shuffle;
  const scatter = permutation(size, [seed, epoch]);
  if (blockSize === undefined) return scatter;

  // Block boundaries shift in each epoch. The leftover partial block comes last.
  const rotation = scatter(0);
  const wholeBlocks = Math.floor(size / blockSize);
  const blockAt = permutation(wholeBlocks, [seed, epoch, -1]);
  let [window, mixed] = [-1, scatter];
  return (position) => {
    const start = position - position % windowSize;
    if (start !== window) {
      window = start;
      mixed = permutation(Math.min(windowSize, size - start), [seed, epoch, start]);
    }
    const place = start + mixed(position - start);
    const slot = Math.floor(place / blockSize);
    const index = slot < wholeBlocks ? blockAt(slot) * blockSize + place % blockSize : place;
    return (index + rotation) % size;
  };
}
