import { Buffer } from "node:buffer";
import { KiB } from "../../../src/base/text.ts";
import type { Writer } from "../../../src/store/store.ts";
import { LIMITS } from "../protocol.ts";

/** Where the pieces of one file go. */
export interface Destination {
  append(offset: number, bytes: Uint8Array, isLast: boolean): Promise<void>;
  remove(): Promise<void>;
}

/** Writes a file in pieces. One is on its way while the next is filled. */
export class Upload implements Writer {
  readonly #destination: Destination;
  #piece: Uint8Array = new Uint8Array();
  #filled = 0;
  #offset = 0;
  /** Resolves to the error, if any, so that none is unhandled while the writer is busy. */
  #sending: Promise<unknown> | undefined;

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      if (this.#filled === LIMITS.chunkBytes) await this.#send(false);
      const part = bytes.subarray(at, at += LIMITS.chunkBytes - this.#filled);
      this.#makeRoom(this.#filled + part.length);
      this.#piece.set(part, this.#filled);
      this.#filled += part.length;
    }
  }

  /** Most files are small, so the first piece starts so. */
  #makeRoom(size: number): void {
    if (size <= this.#piece.length) return;
    const isSmall = this.#offset === 0 && size <= 256 * KiB;
    const larger = Buffer.allocUnsafeSlow(isSmall ? 256 * KiB : LIMITS.chunkBytes);
    larger.set(this.#piece.subarray(0, this.#filled));
    this.#piece = larger;
  }

  async #arrived(): Promise<void> {
    const error = await this.#sending;
    if (error) throw error;
  }

  async #send(isLast: boolean): Promise<void> {
    await this.#arrived();
    const bytes = this.#piece.subarray(0, this.#filled);
    this.#sending = this.#destination.append(this.#offset, bytes, isLast).catch((error) => error);
    this.#offset += bytes.length;
    [this.#piece, this.#filled] = [new Uint8Array(), 0];
  }

  async close(): Promise<void> {
    await this.#send(true);
    await this.#arrived();
  }

  async abort(): Promise<void> {
    await this.#sending;
    await this.#destination.remove().catch(() => {});
  }
}
