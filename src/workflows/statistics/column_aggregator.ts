// Adds batches of one column to an accumulator. A value only becomes an object if it is kept.

import { Buffer, isAscii } from "node:buffer";
import type { BatchColumn, Strings } from "../../dataset/read/columns/column.ts";
import type { LeafLayout } from "../../dataset/read/columns/layout.ts";
import type { NumericArray } from "../../features/dtype.ts";
import { readImageHeader } from "../../formats/image/image_header.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import { addToDistinct, newDistinctSketch } from "../sketches/distinct.ts";
import { FrequentCounter, newFrequentSketch } from "../sketches/frequent.ts";
import { HASH, hashBytes, hashNumber, hashWords } from "../sketches/hash.ts";
import {
  addNumber,
  type FeatureAccumulator,
  type KeptValue,
  type Measure,
  newFeatureAccumulator,
  newNumberAccumulator,
  type NumberAccumulator,
} from "./accumulators.ts";
import type { ValueType } from "./statistics.ts";

const MOST_KEPT_BYTES = 200;

export function valueTypeOf({ spec, dtype }: LeafLayout): ValueType {
  if (spec.kind === "image" || spec.kind === "audio") return spec.kind;
  if (spec.kind === "classLabel") return "label";
  if (dtype === "string" || dtype === "bool") return dtype === "bool" ? "boolean" : "text";
  return dtype.includes("float") ? "float" : dtype.includes("int") ? "integer" : "complex";
}

/** An image or an audio clip counts as one value. */
function isMedia({ spec }: LeafLayout): boolean {
  return spec.kind === "image" || spec.kind === "audio";
}

export function holdsList(leaf: LeafLayout): boolean {
  return leaf.lengths.length > 0 || (leaf.shape.length > 0 && !isMedia(leaf));
}

export class ColumnAggregator {
  readonly accumulator: FeatureAccumulator = newFeatureAccumulator();
  readonly #leaf: LeafLayout;
  readonly #type: ValueType;
  #counter: FrequentCounter<KeptValue> | undefined;

  constructor(leaf: LeafLayout) {
    this.#leaf = leaf;
    this.#type = valueTypeOf(leaf);
  }

  /** An item is one occurrence of the leaf. An example has one, or any number inside a sequence. */
  add(column: BatchColumn, examples: number): void {
    const { levels, starts, numbers, strings } = column;
    const { width } = this.#leaf;
    const firstItemOf = (example: number): number =>
      levels.reduce((place, offsets) => offsets[place]!, example);
    const startOf = (item: number): number => starts ? starts[item]! : item * width;
    const items = firstItemOf(examples);
    const valid = this.#type === "label"
      ? new Uint8Array(items).map((_, i) => Number(numbers![i] !== -1 && column.valid?.[i] !== 0))
      : column.valid;
    this.#countValues(examples, firstItemOf, valid, startOf);

    // Process each range of consecutive non-missing items.
    for (let from = 0; from < items;) {
      const gap = valid?.indexOf(0, from) ?? -1;
      const to = gap < 0 ? items : gap;
      if (this.#type === "audio" && numbers) this.#addAudio(column, from, to);
      else if (from < to) this.#addElements(numbers ?? strings!, startOf(from), startOf(to));
      from = to + 1;
    }
  }

  #countValues(
    examples: number,
    firstItemOf: (example: number) => number,
    valid: Uint8Array | undefined,
    startOf: (item: number) => number,
  ): void {
    const { accumulator } = this;
    const lengths = holdsList(this.#leaf) && this.#measure("listLengths");
    if (!lengths && !valid?.includes(0)) return void (accumulator.count += examples);
    const [isOne, parts] = [isMedia(this.#leaf), this.#type === "complex" ? 2 : 1];
    for (let example = 0, item = 0; example < examples; example++) {
      let count = 0;
      for (const end = firstItemOf(example + 1); item < end; item++) {
        if (valid?.[item] !== 0) count += isOne ? 1 : (startOf(item + 1) - startOf(item)) / parts;
      }
      accumulator.count += count;
      if (count === 0) accumulator.missing++;
      if (lengths) addNumber(lengths, count);
    }
  }

  #addElements(elements: NumericArray | Strings, from: number, to: number): void {
    if (this.#type === "complex" || this.#type === "audio") return;
    if ("offsets" in elements) {
      return this.#type === "image"
        ? this.#addImages(elements, from, to)
        : this.#addTexts(elements, from, to);
    }
    return elements instanceof BigInt64Array || elements instanceof BigUint64Array
      ? this.#addWide(elements, from, to)
      : this.#addNumbers(elements, from, to);
  }

  #measure(name: Measure): NumberAccumulator {
    return this.accumulator.measures[name] ??= newNumberAccumulator();
  }

  /** Counts the value that was hashed last. If this gives `false`, `#keep` must follow. */
  #count(): boolean {
    const values = this.accumulator.values ??= {
      frequent: newFrequentSketch(),
      distinct: newDistinctSketch(),
    };
    if ((this.#counter ??= new FrequentCounter(values.frequent)).count(HASH[0]!, HASH[1]!, 1)) {
      return true;
    }
    addToDistinct(values.distinct, HASH[0]!, HASH[1]!);
    return false;
  }

  #keep(value: KeptValue): void {
    this.#counter!.insert(HASH[0]!, HASH[1]!, 1, value);
  }

  #addNumbers(elements: ArrayLike<number>, from: number, to: number): void {
    const isQuantity = this.#type === "integer" || this.#type === "float";
    const numbers = isQuantity && this.#measure("numbers");
    for (let i = from; i < to; i++) {
      // Adding 0 turns -0 into 0.
      const value = elements[i]! + 0;
      if (!Number.isFinite(value)) {
        this.accumulator[Number.isNaN(value) ? "nans" : "infinities"]++;
        continue;
      }
      if (numbers) addNumber(numbers, value);
      hashNumber(value);
      if (!this.#count()) this.#keep(value);
    }
  }

  /** Reads 64-bit integers as pairs of 32-bit words, to avoid creating a bigint for each. */
  #addWide(elements: BigInt64Array | BigUint64Array, from: number, to: number): void {
    const words = new Int32Array(elements.buffer, elements.byteOffset, 2 * elements.length);
    const [numbers, isSigned] = [this.#measure("numbers"), elements instanceof BigInt64Array];
    for (let i = from; i < to; i++) {
      const low = words[2 * i]!;
      const high = words[2 * i + 1]!;
      const value = (isSigned ? high : high >>> 0) * 2 ** 32 + (low >>> 0);
      addNumber(numbers, value);
      hashWords(low, high);
      if (!this.#count()) this.#keep(Number.isSafeInteger(value) ? value : elements[i]!);
    }
  }

  #addTexts({ bytes, offsets }: Strings, from: number, to: number): void {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const lengths = this.#measure("lengths");
    const isPlain = isAscii(bytes.subarray(offsets[from], offsets[to]));
    for (let i = from; i < to; i++) {
      const start = offsets[i]!;
      const end = offsets[i + 1]!;
      addNumber(lengths, isPlain ? end - start : codePointsIn(view, start, end));
      hashBytes(view, start, end);
      if (this.#count()) continue;
      if (end - start <= MOST_KEPT_BYTES) this.#keep(buffer.toString("utf8", start, end));
      else {this.#keep([
          buffer.toString("utf8", start, start + MOST_KEPT_BYTES).replace(/\ufffd$/, ""),
        ]);}
    }
  }

  #addImages({ bytes, offsets }: Strings, from: number, to: number): void {
    for (let i = from; i < to; i++) {
      const file = bytes.subarray(offsets[i], offsets[i + 1]);
      let header;
      try {
        header = readImageHeader(file);
      } catch (error) {
        if (!(error instanceof ShardlineError)) throw error;
        throw new ShardlineError(
          `an image of ${quote(this.#leaf.path)} in this record or a later one is ` +
            `invalid: ${error.message}`,
        );
      }
      addNumber(this.#measure("heights"), header.height);
      addNumber(this.#measure("widths"), header.width);
      addNumber(this.#measure("channels"), header.channels);
      addNumber(this.#measure("fileBytes"), file.length);
    }
  }

  #addAudio({ shapes }: BatchColumn, from: number, to: number): void {
    const { shape } = this.#leaf;
    for (let i = from; i < to; i++) {
      addNumber(this.#measure("lengths"), shapes?.[i * shape.length] ?? shape[0]!);
    }
  }
}

/** Counts code points by leaving out UTF-8 continuation bytes, which are 10xxxxxx. */
function codePointsIn(view: DataView, start: number, end: number): number {
  let [count, at] = [end - start, start];
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    count -= Math.imul((word >>> 7) & ~(word >>> 6) & 0x01010101, 0x01010101) >>> 24;
  }
  for (; at < end; at++) if (view.getUint8(at) >> 6 === 2) count--;
  return count;
}
