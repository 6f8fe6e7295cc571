// Computes which example a rank reads at each step. It is pure arithmetic, so any step can be found
// directly.
//
// Each epoch has one global order, independent of the ranks. In each step, the ranks take its next
// `worldSize` positions, one each.

import { epochOrder, type ShuffleOptions } from "./shuffle.ts";

/** A point in the order that all ranks share. */
export interface OrderPosition {
  epoch: number;
  /** How many of the epoch's examples come before. */
  position: number;
}

/** What becomes of an epoch's last step, if it has fewer examples than there are ranks. */
export type Remainder = "keep" | "drop" | "pad";

export interface OrderSpec {
  /** The examples in an epoch. */
  size: number;
  shuffle: ShuffleOptions | undefined;
  epochs: number;
  rank: number;
  worldSize: number;
  remainder: Remainder;
  /** Where step 0 starts. */
  start: OrderPosition;
}

/** A range of consecutive steps. */
export interface StepSpan {
  step: number;
  count: number;
}

export class Order {
  readonly spec: OrderSpec;
  /** The number of steps for this rank. It may be infinite. */
  readonly length: number;

  constructor(spec: OrderSpec) {
    const { size, epochs, rank, worldSize, remainder, start } = this.spec = spec;
    const laterEpochs = epochs - start.epoch - 1;
    const left = size - start.position;
    if (size === 0 || laterEpochs < 0) this.length = 0;
    else if (remainder === "keep") {
      this.length = Math.max(0, Math.ceil((left + laterEpochs * size - rank) / worldSize));
    } else this.length = this.#stepsIn(left) + (this.#stepsIn(size) * laterEpochs || 0);
  }

  #stepsIn(count: number): number {
    return (this.spec.remainder === "drop" ? Math.floor : Math.ceil)(count / this.spec.worldSize);
  }

  /** The position at which all ranks have finished. */
  get end(): OrderPosition {
    const { epochs, start } = this.spec;
    return epochs === Infinity ? start : { epoch: epochs, position: 0 };
  }

  /** Where a step starts, which is the same for all ranks. */
  placeAt(step: number): OrderPosition {
    const { size, epochs, worldSize, remainder, start } = this.spec;
    if (step === 0) return start;
    if (remainder === "keep") {
      // A short last step is filled from the next epoch, so that no rank gets ahead.
      const passed = start.position + step * worldSize;
      const epoch = start.epoch + Math.floor(passed / size);
      return epoch < epochs ? { epoch, position: passed % size } : this.end;
    }
    const beyond = step - this.#stepsIn(size - start.position);
    if (beyond < 0) return { epoch: start.epoch, position: start.position + step * worldSize };
    const each = this.#stepsIn(size);
    return {
      epoch: start.epoch + 1 + Math.floor(beyond / each),
      position: beyond % each * worldSize,
    };
  }

  /** The position of this rank's example in a step, and the number of steps left in that epoch. */
  #runAt(step: number): OrderPosition & { steps: number } {
    const { size, rank, worldSize, remainder } = this.spec;
    let { epoch, position } = this.placeAt(step);
    if (remainder === "keep") {
      epoch += Math.floor((position + rank) / size);
      position = (position + rank) % size;
      return { epoch, position, steps: Math.ceil((size - position) / worldSize) };
    }
    // A state saved with another world size may leave less than one step in its epoch.
    if (this.#stepsIn(size - position) === 0) [epoch, position] = [epoch + 1, 0];
    return { epoch, position: position + rank, steps: this.#stepsIn(size - position) };
  }

  /** The index of the example at each step. */
  indicesOf({ step, count }: StepSpan): Float64Array {
    const { size, shuffle, worldSize } = this.spec;
    const indices = new Float64Array(count);
    for (let done = 0; done < count;) {
      let { epoch, position, steps } = this.#runAt(step + done);
      const indexAt = epochOrder(size, shuffle, epoch);
      for (const end = Math.min(count, done + steps); done < end; position += worldSize) {
        // Padding repeats the start of the epoch.
        indices[done++] = indexAt(position < size ? position : position % size);
      }
    }
    return indices;
  }

  /** The steps from this one to the end of its window in a block shuffle, and otherwise 1. */
  restOfWindow(step: number): number {
    const { shuffle, worldSize } = this.spec;
    if (!shuffle?.windowSize) return 1;
    const { position, steps } = this.#runAt(step);
    return Math.min(
      steps,
      Math.ceil((shuffle.windowSize - position % shuffle.windowSize) / worldSize),
    );
  }
}
