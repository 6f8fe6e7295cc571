import { Buffer } from "node:buffer";
import { ARRAYS, type Complex, type NumericArray } from "../../../features/dtype.ts";
import type { Tensor } from "../../../features/shapes.ts";
import { ShardlineError } from "../../../platform/errors.ts";
import type { BatchColumn } from "./column.ts";
import { type ArrayKind, Growing, growingOffsets, GrowingStrings } from "./growing.ts";
import { holdsStrings, type LeafLayout } from "./layout.ts";

const KINDS = { ...ARRAYS, complex64: Float32Array, complex128: Float64Array };
const NO_BYTES = new Uint8Array();

/** Accumulates the values of one leaf for a batch of examples. */
export class ColumnBuilder {
  readonly leaf: LeafLayout;
  readonly levels: Growing<Int32Array>[];
  /** One of these two holds the elements. After adding to it, call `closeValue`. */
  readonly numbers: Growing<NumericArray> | undefined;
  readonly strings: GrowingStrings | undefined;
  readonly #valid: Growing<Uint8Array> | undefined;
  readonly #shapes: Growing<Int32Array> | undefined;
  readonly #starts: Growing<Int32Array> | undefined;
  #values = 0;

  /** Allocates for `rows` examples. `bytes` is the expected size if the layout does not fix it. */
  constructor(leaf: LeafLayout, rows: number, bytes: number) {
    this.leaf = leaf;
    this.levels = leaf.lengths.map(() => growingOffsets(rows));
    if (leaf.nullable) this.#valid = new Growing<Uint8Array>(Uint8Array, rows);
    if (leaf.varies) {
      this.#shapes = new Growing<Int32Array>(Int32Array, rows * leaf.shape.length);
      this.#starts = growingOffsets(rows);
    }
    if (holdsStrings(leaf)) this.strings = new GrowingStrings(rows, bytes);
    else {
      const Kind = KINDS[leaf.dtype as keyof typeof KINDS] as ArrayKind<NumericArray>;
      const isKnown = !leaf.varies && !leaf.lengths.includes(null);
      const known = leaf.lengths.reduce<number>(
        (count, length) => count * length!,
        rows * leaf.width,
      );
      this.numbers = new Growing(Kind, isKnown ? known : bytes / Kind.BYTES_PER_ELEMENT);
    }
  }

  /** The size of the elements. */
  get bytes(): number {
    return (this.numbers ?? this.strings!).bytes;
  }

  /** Ends a value whose elements have been added. `shape` is used only if shapes vary. */
  closeValue(shape?: readonly number[], valid = 1): void {
    this.#values++;
    const flags = this.#valid;
    if (flags) {
      flags.reserve(1);
      flags.array[flags.length++] = valid;
    }
    if (!this.#starts) return;
    this.#shapes!.append(shape!);
    this.#starts.push((this.numbers ?? this.strings!).length);
  }

  /** Ends `count` values that are neither nullable nor of varying shape. */
  closeValues(count: number): void {
    this.#values += count;
  }

  closeList(level: number): void {
    const inner = this.levels[level + 1];
    this.levels[level]!.push(inner ? inner.length - 1 : this.#values);
  }

  /** Adds one example's leaf, as `leafReader` gives it. */
  add(value: unknown, level = 0): void {
    if (level < this.levels.length) {
      for (const item of value as unknown[]) this.add(item, level + 1);
      return this.closeList(level);
    }
    if (value === null) return this.#addNull();
    const isScalar = this.leaf.shape.length === 0;
    const { data, shape } = isScalar ? { data: [value], shape: [] } : value as Tensor<unknown[]>;
    if (this.strings) {
      for (const one of data as (string | Uint8Array)[]) {
        this.strings.add(typeof one === "string" ? Buffer.from(one) : one);
      }
    } else if (this.leaf.dtype.startsWith("complex")) {
      this.numbers!.append((data as Complex[]).flatMap(({ re, im }) => [re, im]));
    } else if (this.leaf.spec.kind === "classLabel" && (value as number) >= 2 ** 31) {
      throw new ShardlineError(`the label ${value} is beyond 2^31`);
    } else this.numbers!.append(data as number[]);
    this.closeValue(shape);
  }

  #addNull(): void {
    const { varies, width, shape } = this.leaf;
    const count = varies ? 0 : width;
    if (this.strings) { for (let i = 0; i < count; i++) this.strings.add(NO_BYTES); }
    else this.numbers!.appendZeros(count);
    this.closeValue(shape.map((size) => size ?? 0), 0);
  }

  finish(): BatchColumn {
    return {
      levels: this.levels.map((level) => level.filled()),
      valid: this.#valid?.filled(),
      shapes: this.#shapes?.filled(),
      starts: this.#starts?.filled(),
      numbers: this.numbers?.filled(),
      strings: this.strings?.filled(),
    };
  }
}
