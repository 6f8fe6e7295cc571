import { KeyIndex, QUEUE_LENGTH } from "../../data/key_index.ts";
import { encodeValue } from "../../data/value_writer.ts";
import { MiB } from "../../platform/text.ts";
import { failureOf } from "../steps/failure.ts";
import { adder, type AnyCombiner, cannotStore } from "./accumulate.ts";
import type { OutletContext, OutletWriter } from "./exchange.ts";
import { KeyedWriter, toPair } from "./keyed_writer.ts";
import type { Run } from "./shuffle/run.ts";

/**
 * A task's table is flushed at about this size. The size is fixed because the order of combining,
 * and so the rounding of a sum, must not depend on the memory budget.
 */
const TABLE_BYTES = 32 * MiB;

/** One task's accumulators, by key. */
export class CombiningTable {
  readonly #context: OutletContext;
  readonly #writer: KeyedWriter;
  readonly #add: ReturnType<typeof adder>;
  #keys = new KeyIndex();
  #accumulators: unknown[] = [];
  /** The values and origins of the queued keys, and a buffer for those keys' numbers. */
  readonly #values: number[] = Array.from({ length: QUEUE_LENGTH }, () => 0);
  readonly #origins = new Float64Array(2 * QUEUE_LENGTH);
  readonly #numbers = new Int32Array(QUEUE_LENGTH);
  readonly #fetched = new Uint8Array(QUEUE_LENGTH);
  #queued = 0;
  /**
   * The mean size of an accumulator is estimated by sampling. Larger accumulators cost more to
   * measure, so they are sampled less often.
   */
  #meanBytes = 0;
  #countdown = 1;
  #stride = 1;

  constructor(combiner: AnyCombiner, context: OutletContext) {
    this.#context = context;
    this.#writer = new KeyedWriter(context);
    this.#add = adder(combiner, context);
  }

  asOutletWriter(): OutletWriter<Run[]> {
    return {
      emit: (element, input, position) => this.#take(element, input, position),
      close: () => this.#flush().then(() => this.#writer.close()),
    };
  }

  #take(element: unknown, input: number, position: number): Promise<void> | undefined {
    let value: unknown;
    let number = -1;
    try {
      const pair = toPair(element);
      value = pair[1];
      // Only numbers are queued, because they are small and immutable.
      if (typeof value !== "number" || !this.#keys.enqueue(pair[0])) {
        number = this.#keys.add(pair[0]);
      }
    } catch (error) {
      return this.#context.reject(failureOf(this.#context.step, error, { input, position }));
    }
    if (number < 0) {
      this.#values[this.#queued] = value as number;
      this.#origins[2 * this.#queued] = input;
      this.#origins[2 * this.#queued + 1] = position;
      if (++this.#queued < QUEUE_LENGTH) return;
      this.#addQueued();
    } else {
      // Process the queue first, because it may hold earlier values of the same key.
      if (typeof value !== "number") this.#addQueued();
      this.#accumulate(number, value, input, position);
    }
    const { bytes, size } = this.#keys;
    return bytes + size * this.#meanBytes > TABLE_BYTES ? this.#flush() : undefined;
  }

  #addQueued(): void {
    if (this.#queued === 0) return;
    const [numbers, origins] = [this.#numbers, this.#origins];
    this.#keys.addQueued(numbers);
    const all = this.#accumulators;
    while (all.length < this.#keys.size) all.push(undefined);
    // Prefetch the accumulators into the CPU cache in one tight loop, as `KeyIndex` does for keys.
    for (let i = 0; i < this.#queued; i++) {
      this.#fetched[i] = all[numbers[i]!] === undefined ? 0 : 1;
    }
    const [add, values, count] = [this.#add, this.#values, this.#queued];
    for (let i = 0; i < count; i++) {
      const number = numbers[i]!;
      all[number] = add(all[number], values[i], origins[2 * i]!, origins[2 * i + 1]!);
    }
    this.#queued = 0;
    if ((this.#countdown -= count) <= 0) this.#sample(all[numbers[count - 1]!]);
  }

  #accumulate(number: number, value: unknown, input: number, position: number): void {
    const all = this.#accumulators;
    while (all.length <= number) all.push(undefined);
    all[number] = this.#add(all[number], value, input, position);
    if (--this.#countdown === 0) this.#sample(all[number]);
  }

  #sample(accumulator: unknown): void {
    let bytes: number;
    try {
      bytes = encodeValue(accumulator, this.#context.groups).length;
    } catch (error) {
      throw cannotStore(this.#context, error);
    }
    const held = 2 * bytes + (typeof accumulator === "object" ? 64 : 8);
    this.#meanBytes += (held - this.#meanBytes) / Math.min(this.#stride, 8);
    this.#countdown = this.#stride = Math.min(2 * this.#stride, 4096 + (bytes >> 4));
  }

  async #flush(): Promise<void> {
    this.#addQueued();
    let number = 0;
    for (const key of this.#keys.keys()) {
      let busy;
      try {
        busy = this.#writer.add(key, this.#accumulators[number++], 0, 0);
      } catch (error) {
        throw cannotStore(this.#context, error);
      }
      if (busy) await busy;
    }
    this.#keys = new KeyIndex();
    this.#accumulators = [];
  }
}
