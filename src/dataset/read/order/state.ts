// The state that lets a reader resume where another stopped. See docs/reference/format.md.

import type { DatasetInfo } from "../../../outputs/tfds/metadata.ts";
import { formatReference } from "../../../outputs/tfds/names.ts";
import { digest } from "../../../platform/digest.ts";
import { UsageError } from "../../../platform/errors.ts";
import { describeValue, plural, quote } from "../../../platform/text.ts";
import type { Slice } from "../splits.ts";
import type { OrderPosition } from "./order.ts";
import type { ShuffleOptions } from "./shuffle.ts";

const FORMAT_VERSION = 1;

/** Where a reader is. It is plain JSON. */
export interface ReaderState {
  /** The version of this JSON format. */
  readonly formatVersion: number;
  /** As in "mnist:3.0.1". */
  readonly dataset: string;
  /** The name or expression that is being read. */
  readonly split: string;
  /** A digest that identifies the examples that the split selects. */
  readonly fingerprint: string;
  /** Absent for stored order. */
  readonly shuffle?: Readonly<ShuffleOptions>;
  /** From 0. */
  readonly epoch: number;
  /** How many examples of that epoch all ranks together have read. */
  readonly position: number;
}

/** What all states of a reader have in common. */
export type StateBasis = Omit<ReaderState, keyof OrderPosition>;

export function stateBasis(
  info: DatasetInfo,
  split: string,
  slices: readonly Slice[],
  shuffle: ShuffleOptions | undefined,
): StateBasis {
  // Paths, times and file formats are left out, so that a state works with any copy of a dataset.
  const facts = slices.map(({ split, from, to }) =>
    [split.name, split.numExamples, split.numBytes, from, to].join()
  );
  return {
    formatVersion: FORMAT_VERSION,
    dataset: formatReference(info),
    split,
    fingerprint: digest(facts).slice(0, 16),
    ...shuffle && { shuffle },
  };
}

function describeShuffle(shuffle: ShuffleOptions | undefined): string {
  if (!shuffle) return "no shuffle";
  const { seed, blockSize, windowSize } = shuffle;
  return `the shuffle ${JSON.stringify({ seed, blockSize, windowSize })}`;
}

/** Returns the position in a saved state. Throws if the state does not match this basis. */
export function placeOf(
  state: ReaderState,
  basis: StateBasis,
  { size, epochs }: { size: number; epochs: number },
): OrderPosition {
  const refuse = (reason: string): never => {
    throw new UsageError(`Cannot restore the reader: ${reason}`);
  };
  const { formatVersion, dataset, split, fingerprint, shuffle, epoch, position } = state ?? {};
  if (typeof formatVersion !== "number") {
    refuse(`state must be a value that state() returned, but is ${describeValue(state)}`);
  }
  if (formatVersion !== FORMAT_VERSION) {
    refuse(
      `its state has format version ${formatVersion}, and this Shardline knows ${FORMAT_VERSION}`,
    );
  }
  const isWhole = [dataset, split, fingerprint].every((text) => typeof text === "string") &&
    [epoch, position].every((count) => Number.isSafeInteger(count) && count >= 0);
  if (!isWhole) refuse("its state is damaged");
  if (dataset !== basis.dataset) {
    refuse(`its state is of ${quote(dataset)}, not of ${quote(basis.dataset)}`);
  }
  if (fingerprint !== basis.fingerprint) {
    refuse(
      split === basis.split
        ? `its state is of another build of ${quote(dataset)}, with other examples`
        : `its state is of the split ${quote(split)}, not of ${quote(basis.split)}`,
    );
  }
  const [saved, asked] = [shuffle, basis.shuffle].map(describeShuffle);
  if (saved !== asked) refuse(`its state has ${saved}, but the reader has ${asked}`);
  if (position >= Math.max(1, size)) refuse("its state is damaged");
  if (epoch + Math.sign(position) > epochs) {
    refuse(`its state is past the end of ${plural(epochs, "epoch")}. Ask for more epochs`);
  }
  return { epoch, position };
}
