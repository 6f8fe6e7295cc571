import { Buffer } from "node:buffer";
import { uniqueName } from "../../platform/digest.ts";
import { formatBytes } from "../../platform/text.ts";
import { TransferError } from "../http/client.ts";
import { RetriesExhausted } from "../http/retry.ts";
import type { Writer } from "../store.ts";
import type { ObjectName } from "./address.ts";
import type { Provider, Retry, Upload } from "./provider.ts";

const NOTHING: Uint8Array = new Uint8Array();

/**
 * Uploads an object, holding at most two parts: one is filled while the other is sent. A file that
 * fits into one part takes a single request. Nothing is visible until `close`.
 */
export class ObjectWriter implements Writer {
  readonly #cloud: Provider;
  readonly #retry: Retry;
  readonly #name: ObjectName;
  readonly #nonce = uniqueName();
  #buffer = NOTHING;
  #spare = NOTHING;
  #filled = 0;
  #parts = 0;
  #sent = 0;
  #upload: Upload | undefined;
  /** The upload of the current part. If it fails, every later call fails too. */
  #sending: Promise<void> = Promise.resolve();
  #closing: Promise<void> | undefined;

  constructor(cloud: Provider, retry: Retry, name: ObjectName) {
    this.#cloud = cloud;
    this.#retry = retry;
    this.#name = name;
  }

  async write(bytes: Uint8Array): Promise<void> {
    if (this.#closing) throw new TransferError("it is closed already");
    for (let done = 0; done < bytes.length;) {
      // A full part is sent only when more data arrives, so that the last part is never empty.
      if (this.#filled === this.#partSize()) await this.#sendPart();
      const piece = bytes.subarray(done, done + this.#partSize() - this.#filled);
      this.#reserve(this.#filled + piece.length);
      this.#buffer.set(piece, this.#filled);
      this.#filled += piece.length;
      done += piece.length;
    }
  }

  #partSize(): number {
    const size = this.#cloud.partSize(this.#parts);
    if (size) return size;
    throw new TransferError(`a file in this store can have at most ${formatBytes(this.#sent)}`);
  }

  /** Most files are small, so the first part's buffer grows with its contents. */
  #reserve(size: number): void {
    if (size <= this.#buffer.length) return;
    const wanted = this.#parts > 0 ? Infinity : Math.max(size, 4 * this.#buffer.length);
    const larger = Buffer.allocUnsafeSlow(Math.min(wanted, this.#partSize()));
    larger.set(this.#buffer.subarray(0, this.#filled));
    this.#buffer = larger;
  }

  async #sendPart(): Promise<void> {
    await this.#sending;
    const part = this.#buffer.subarray(0, this.#filled);
    [this.#buffer, this.#spare, this.#filled] = [this.#spare, this.#buffer, 0];
    this.#parts++;
    this.#sent += part.length;
    this.#sending = this.#add(part);
    // The next call reports the error.
    this.#sending.catch(() => {});
  }

  async #add(part: Uint8Array): Promise<void> {
    this.#upload ??= await this.#cloud.upload(this.#name, this.#nonce, this.#retry);
    await this.#upload.add(part);
  }

  close(): Promise<void> {
    return this.#closing ??= this.#finish().finally(() => this.#buffer = this.#spare = NOTHING);
  }

  async #finish(): Promise<void> {
    await this.#sending;
    const rest = this.#buffer.subarray(0, this.#filled);
    if (!this.#upload) {
      await this.#retry(() => this.#cloud.put(this.#name, rest, this.#nonce));
      return;
    }
    await this.#upload.finish(rest).catch(async (error: unknown) => {
      // If an attempt completed the upload but its response was lost, the retry finds no such
      // upload. Check whether the object is ours.
      if (error instanceof RetriesExhausted || !await this.#retry(() => this.#ownStamp())) {
        throw error;
      }
    });
    this.#upload = undefined;
  }

  /** The stamp of the object, if this writer made it. */
  async #ownStamp(): Promise<string | undefined> {
    const found = await this.#cloud.head(this.#name);
    return found?.nonce === this.#nonce ? found.stamp : undefined;
  }

  async abort(): Promise<void> {
    const closing = this.#closing;
    this.#closing = Promise.reject(new TransferError("the write was aborted"));
    const outcomes = await Promise.allSettled([this.#closing, this.#sending, closing]);
    this.#buffer = this.#spare = NOTHING;
    // If retries have just been exhausted, try the clean-up once instead of for another minute.
    const isDown = outcomes.some((one) =>
      "reason" in one && one.reason instanceof RetriesExhausted
    );
    const retry: Retry = isDown ? (attempt) => attempt() : this.#retry;
    await retry(async () => {
      await this.#upload?.cancel();
      const stamp = closing && await this.#ownStamp();
      if (stamp) await this.#cloud.delete(this.#name, stamp);
    }).catch(() => {});
  }
}
