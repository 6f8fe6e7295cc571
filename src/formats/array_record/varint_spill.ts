import { MiB } from "../../platform/text.ts";
import { readReusing } from "../../storage/bytes.ts";
import { storeFor } from "../../storage/location.ts";
import type { Writer } from "../../storage/store.ts";
import { MAX_VARINT, putVarint } from "./varints.ts";

const HELD_BYTES = MiB;

/** Buffers varints that are written at the end of a file, and spills them to a scratch file. */
export class VarintSpill {
  readonly #location: string;
  readonly #buffer = new Uint8Array(HELD_BYTES + 8 * MAX_VARINT);
  #held = 0;
  #stored = 0;
  #writer: Writer | undefined;
  #closing: Promise<void> | undefined;

  constructor(location: string) {
    this.#location = location;
  }

  get size(): number {
    return this.#stored + this.#held;
  }

  /** Call `drain` after at most 8 calls of this. */
  put(value: number): void {
    this.#held = putVarint(this.#buffer, this.#held, value);
  }

  /** Await a returned promise before the next call. */
  drain(): Promise<void> | undefined {
    return this.#held < HELD_BYTES ? undefined : this.#store();
  }

  async #store(): Promise<void> {
    this.#writer ??= await storeFor(this.#location).write(this.#location);
    await this.#writer.write(this.#buffer.subarray(0, this.#held));
    this.#stored += this.#held;
    this.#held = 0;
  }

  /**
   * Yields all the bytes. A piece is valid until the next one, and nothing can be added afterwards.
   */
  async *pieces(): AsyncGenerator<Uint8Array> {
    await (this.#closing ??= this.#writer?.close());
    yield* readReusing(this.#location, 0, this.#stored, HELD_BYTES);
    yield this.#buffer.subarray(0, this.#held);
  }

  async discard(): Promise<void> {
    if (this.#closing) await storeFor(this.#location).delete(this.#location);
    else await this.#writer?.abort();
  }
}
