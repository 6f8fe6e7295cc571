import type { Buffer } from "node:buffer";
import type { Writer } from "../../../src/storage/store.ts";
import { releaseBuffer, takeBuffer } from "../chunk_buffers.ts";
import { LIMITS } from "../protocol.ts";

/** Where the chunks of one file go. */
export interface UploadTarget {
  append(offset: number, bytes: Uint8Array, isLast: boolean): Promise<void>;
  remove(): Promise<void>;
}

/** Writes a file in chunks. One is sent while the next is filled. */
export class FileUpload implements Writer {
  readonly #destination: UploadTarget;
  #chunk: Buffer | undefined;
  #filled = 0;
  #offset = 0;
  /**
   * The chunk in flight. It resolves to its error instead of rejecting, to avoid an unhandled
   * rejection while the writer is busy.
   */
  #sending: Promise<unknown> | undefined;

  constructor(destination: UploadTarget) {
    this.#destination = destination;
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      if (this.#filled === LIMITS.chunkBytes) await this.#send(false);
      const part = bytes.subarray(at, at += LIMITS.chunkBytes - this.#filled);
      (this.#chunk ??= takeBuffer()).set(part, this.#filled);
      this.#filled += part.length;
    }
  }

  async #waitForSend(): Promise<void> {
    const error = await this.#sending;
    if (error) throw error;
  }

  async #send(isLast: boolean): Promise<void> {
    await this.#waitForSend();
    const chunk = this.#chunk ?? takeBuffer();
    this.#sending = this.#destination.append(this.#offset, chunk.subarray(0, this.#filled), isLast)
      .then(() => releaseBuffer(chunk), (error) => error);
    this.#offset += this.#filled;
    [this.#chunk, this.#filled] = [undefined, 0];
  }

  async close(): Promise<void> {
    await this.#send(true);
    await this.#waitForSend();
  }

  async abort(): Promise<void> {
    await this.#sending;
    await this.#destination.remove().catch(() => {});
  }
}
