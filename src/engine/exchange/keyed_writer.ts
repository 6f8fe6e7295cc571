// A record of a keyed shuffle holds the number of its input, the length of its key, the key and the
// value. The index has the key too, or its SHA-256 if it is long.

import { createHash } from "node:crypto";
import type { Key } from "../../data/key.ts";
import { MAX_VALUE_BYTES, ValueWriter } from "../../data/value_writer.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { ByteWriter } from "../../platform/wasm/byte_writer.ts";
import type { OutletContext } from "./exchange.ts";
import type { Run } from "./shuffle/run.ts";
import { Sorter } from "./shuffle/sorter.ts";

/**
 * Longer keys are indexed by their SHA-256. The sort hashes with MD5, and keys longer than one MD5
 * block can be crafted to collide.
 */
const LONGEST_INDEXED = 60;

export class KeyedWriter {
  readonly #sorter: Sorter;
  readonly #values: ValueWriter;
  readonly #arena = Arena.take();
  readonly #key = new ByteWriter(this.#arena, MAX_VALUE_BYTES);
  readonly #keys = new ValueWriter(this.#key);
  /** Cached views of the encoded key, by length. Creating a view costs more than encoding a key. */
  readonly #views: Uint8Array[] = [];
  readonly #input: number;

  constructor({ target, bufferBytes, groups, input }: OutletContext, salt = "") {
    this.#sorter = new Sorter(target, { salt, bufferBytes, recordLimit: MAX_VALUE_BYTES });
    this.#values = new ValueWriter(this.#sorter.out, groups);
    this.#input = input;
  }

  /** Behaves like an `Emit`. Throws, and stores nothing, if the value cannot be serialised. */
  add(key: Key, value: unknown, input: number, position: number): Promise<void> | undefined {
    const sorter = this.#sorter;
    const { out } = sorter;
    this.#key.at = 0;
    this.#keys.write(key);
    const length = this.#key.at;
    const isLong = length > LONGEST_INDEXED;
    // Growing WASM memory detaches existing views, which then have length 0.
    if (!isLong && !this.#views[length]?.length) {
      this.#views[length] = this.#arena.window(0, length);
    }
    const bytes = isLong ? this.#arena.window(0, length) : this.#views[length]!;
    try {
      sorter.begin(isLong ? createHash("sha256").update(bytes).digest() : bytes, input, position);
      out.reserve(10);
      out.varint(this.#input);
      out.varint(bytes.length);
      out.copy(bytes);
      this.#values.write(value);
      return sorter.end();
    } catch (error) {
      sorter.cancel();
      throw error;
    }
  }

  close(): Promise<Run[]> {
    this.#arena.release();
    return this.#sorter.close();
  }
}

export function toPair(element: unknown): readonly [unknown, unknown] {
  if (Array.isArray(element) && element.length === 2) return element as [unknown, unknown];
  throw new ShardlineError(`expected a pair [key, value], but found ${describeValue(element)}`);
}
