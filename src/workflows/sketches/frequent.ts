// Finds the most frequent values in bounded memory (Misra-Gries). When the table is full, the
// median count is subtracted from every count. Each subtraction affects more than `KEPT` entries,
// so the total error stays below the number of values divided by `KEPT`.

/** Fewer than twice this many different values are counted exactly. */
export const KEPT = 2048;

/**
 * Values are identified by the two halves of their hash. It is plain data, so it can pass between
 * stages.
 */
export interface FrequentSketch<T> {
  /** Two for each entry. */
  hashes: number[];
  counts: number[];
  values: T[];
  /**
   * The most by which a count is too low. It also bounds the count of any value not in the table.
   */
  error: number;
}

export function newFrequentSketch<T>(): FrequentSketch<T> {
  return { hashes: [], counts: [], values: [], error: 0 };
}

const SLOTS = 8 * KEPT;

/** Adds to a sketch, through an index of its entries. */
export class FrequentCounter<T> {
  readonly #sketch: FrequentSketch<T>;
  /** An entry's number plus 1, or 0. */
  readonly #slots = new Uint16Array(SLOTS);
  /** The free slot for the value that `count` last failed to find. */
  #vacant = 0;

  constructor(sketch: FrequentSketch<T>) {
    this.#sketch = sketch;
    this.#index();
  }

  #index(): void {
    const [{ hashes }, slots] = [this.#sketch, this.#slots.fill(0)];
    for (let entry = 0; 2 * entry < hashes.length; entry++) {
      let slot = hashes[2 * entry]! & (SLOTS - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (SLOTS - 1);
      slots[slot] = entry + 1;
    }
  }

  /**
   * Counts a value that is in the table. Otherwise it returns `false`, and `insert` must follow.
   */
  count(first: number, second: number, times: number): boolean {
    const { hashes, counts } = this.#sketch;
    const slots = this.#slots;
    let slot = first & (SLOTS - 1);
    for (let entry; (entry = slots[slot]! - 1) >= 0; slot = (slot + 1) & (SLOTS - 1)) {
      if (hashes[2 * entry] !== first || hashes[2 * entry + 1] !== second) continue;
      counts[entry]! += times;
      return true;
    }
    this.#vacant = slot;
    return false;
  }

  insert(first: number, second: number, times: number, value: T): void {
    const { hashes, counts, values } = this.#sketch;
    hashes.push(first, second);
    values.push(value);
    this.#slots[this.#vacant] = counts.push(times);
    if (counts.length === 2 * KEPT) this.#purge();
  }

  #purge(): void {
    const { hashes, counts, values } = this.#sketch;
    // Where most values are new, the median is 1 and needs no sorting.
    let repeated = 0;
    for (const count of counts) if (count > 1) repeated++;
    const median = repeated <= KEPT ? 1 : new Float64Array(counts).sort()[KEPT - 1]!;
    let kept = 0;
    for (let entry = 0; entry < counts.length; entry++) {
      if (counts[entry]! <= median) continue;
      hashes[2 * kept] = hashes[2 * entry]!;
      hashes[2 * kept + 1] = hashes[2 * entry + 1]!;
      values[kept] = values[entry]!;
      counts[kept++] = counts[entry]! - median;
    }
    hashes.length = 2 * kept;
    counts.length = values.length = kept;
    this.#sketch.error += median;
    this.#index();
  }
}

export function mergeFrequent<T>(into: FrequentSketch<T>, other: FrequentSketch<T>): void {
  const counter = new FrequentCounter(into);
  into.error += other.error;
  for (const [entry, times] of other.counts.entries()) {
    const [first, second] = [other.hashes[2 * entry]!, other.hashes[2 * entry + 1]!];
    if (!counter.count(first, second, times)) {
      counter.insert(first, second, times, other.values[entry]!);
    }
  }
}
