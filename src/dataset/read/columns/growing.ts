// Growable typed arrays, which are filled once and then transferred to another thread.

import { Buffer } from "node:buffer";
import type { NumericArray } from "../../../features/dtype.ts";
import { ShardlineError } from "../../../platform/errors.ts";
import type { Strings } from "./column.ts";

/** Offsets have 31 bits. */
const MAX_BYTES = 2 ** 31 - 1;
/** Below this, a loop beats a call into the runtime. */
const SHORT_BYTES = 32;

export interface ArrayKind<A> {
  new (buffer: ArrayBuffer, offset: number, length: number): A;
  BYTES_PER_ELEMENT: number;
}

export class Growing<A extends NumericArray> {
  /** `reserve` may replace this array. Its contents past `length` are uninitialised. */
  array: A;
  length = 0;
  /** Caches `array.length`, which is slow to read when the code sees many kinds of typed array. */
  #capacity = 0;
  readonly #Kind: ArrayKind<A>;

  constructor(Kind: ArrayKind<A>, capacity: number) {
    this.#Kind = Kind;
    this.array = this.#allocate(capacity);
  }

  #allocate(wanted: number): A {
    const size = this.#Kind.BYTES_PER_ELEMENT;
    const capacity = this.#capacity = Math.floor(Math.min(wanted, MAX_BYTES / size));
    return new this.#Kind(Buffer.allocUnsafeSlow(capacity * size).buffer, 0, capacity);
  }

  get bytes(): number {
    return this.length * this.#Kind.BYTES_PER_ELEMENT;
  }

  reserve(count: number): void {
    if (this.length + count > this.#capacity) this.#grow(this.length + count);
  }

  #grow(needed: number): void {
    if (needed * this.#Kind.BYTES_PER_ELEMENT > MAX_BYTES) {
      throw new ShardlineError(
        "2 GiB or more would be held at once. Ask for fewer examples at a time",
      );
    }
    const old = this.filled();
    this.array = this.#allocate(Math.max(needed, 2 * this.array.length));
    this.array.set(old as never);
  }

  push(value: number | bigint): void {
    this.reserve(1);
    this.array[this.length++] = value;
  }

  append(values: ArrayLike<number | bigint>): void {
    this.reserve(values.length);
    this.array.set(values as never, this.length);
    this.length += values.length;
  }

  appendZeros(count: number): void {
    this.reserve(count);
    const size = this.#Kind.BYTES_PER_ELEMENT;
    new Uint8Array(this.array.buffer, this.bytes, count * size).fill(0);
    this.length += count;
  }

  filled(): A {
    return this.array.subarray(0, this.length) as A;
  }
}

/** An offsets array with room for about `count` items, starting with the initial 0. */
export function growingOffsets(count: number): Growing<Int32Array> {
  const offsets = new Growing<Int32Array>(Int32Array, count + 1);
  offsets.push(0);
  return offsets;
}

export class GrowingStrings {
  readonly #bytes: Growing<Uint8Array>;
  readonly #offsets: Growing<Int32Array>;

  constructor(count: number, bytes: number) {
    this.#bytes = new Growing<Uint8Array>(Uint8Array, bytes);
    this.#offsets = growingOffsets(count);
  }

  /** The number of strings. */
  get length(): number {
    return this.#offsets.length - 1;
  }

  get bytes(): number {
    return this.#bytes.length;
  }

  add(source: Uint8Array, start = 0, end = source.length): void {
    const bytes = this.#bytes;
    const offsets = this.#offsets;
    let at = bytes.length;
    bytes.reserve(end - start);
    offsets.reserve(1);
    const { array } = bytes;
    if (end - start <= SHORT_BYTES) { while (start < end) array[at++] = source[start++]!; }
    else {
      array.set(end - start === source.length ? source : source.subarray(start, end), at);
      at += end - start;
    }
    offsets.array[offsets.length++] = bytes.length = at;
  }

  addAll({ bytes, offsets }: Strings): void {
    const base = this.bytes;
    this.#bytes.append(bytes);
    const own = this.#offsets;
    own.reserve(offsets.length - 1);
    for (let i = 1; i < offsets.length; i++) own.array[own.length++] = base + offsets[i]!;
  }

  filled(): Strings {
    return { bytes: this.#bytes.filled(), offsets: this.#offsets.filled() };
  }
}
