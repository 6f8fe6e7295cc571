import { type PackedError, packError } from "../../../platform/errors.ts";
import { MiB } from "../../../platform/text.ts";
import { countOf, sliceStrings, type Strings } from "../columns/column.ts";
import { GrowingStrings } from "../columns/growing.ts";

/** Consecutive records. If there are fewer than were requested, `error` says why. */
export interface Taken {
  parts: Strings[];
  count: number;
  error?: PackedError;
}

/**
 * Signals that the records are far larger than estimated. The loop then restarts from that step,
 * with a new estimate.
 */
export const OVERFLOW: PackedError = { name: "Overflow", message: "The records are too large" };
const MOST_TAKEN = 64 * MiB;

/** Hands out fetched records in groups of any size, in the order of the calls. */
export class RecordQueue {
  readonly #fetched: AsyncIterator<Strings>;
  readonly #unit: number;
  #held: Strings | undefined;
  #used = 0;
  #error: PackedError | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  /** At least `unit` records are handed out together, however large they are. */
  constructor(fetched: AsyncIterator<Strings>, unit: number) {
    this.#fetched = fetched;
    this.#unit = unit;
  }

  take(wanted: number): Promise<Taken> {
    const taking = this.#turn.then(() => this.#take(wanted));
    this.#turn = taking;
    return taking;
  }

  async #take(wanted: number): Promise<Taken> {
    const parts = [];
    let [count, bytes] = [0, 0];
    while (count < wanted && !this.#error) {
      if (this.#held && this.#used < countOf(this.#held)) {
        const end = Math.min(countOf(this.#held), this.#used + wanted - count);
        parts.push(sliceStrings(this.#held, this.#used, end));
        bytes += parts.at(-1)!.bytes.length;
        count += end - this.#used;
        this.#used = end;
      } else if (bytes > MOST_TAKEN && count >= this.#unit) this.#error = OVERFLOW;
      else {
        try {
          [this.#held, this.#used] = [(await this.#fetched.next()).value, 0];
        } catch (error) {
          this.#error = packError(error);
        }
      }
    }
    return { parts, count, error: this.#error };
  }
}

/** Copies records `from` to `to` into new buffers, which can be transferred to a thread. */
export function joined(parts: Strings[], from: number, to: number): Strings {
  let before = 0;
  const wanted = parts.map((part) => {
    const within = (index: number): number => Math.max(0, Math.min(countOf(part), index - before));
    const cut = sliceStrings(part, within(from), within(to));
    before += countOf(part);
    return cut;
  });
  const all = new GrowingStrings(
    to - from,
    wanted.reduce((sum, { bytes }) => sum + bytes.length, 0),
  );
  for (const part of wanted) all.addAll(part);
  return all.filled();
}
