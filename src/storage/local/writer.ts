import * as fs from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { MiB } from "../../platform/text.ts";
import type { Writer } from "../store.ts";
import { DirectWriter } from "./direct_writer.ts";
import { attempt, fileError } from "./errors.ts";

const SYNC_EVERY = 16 * MiB;
/** From this offset on, a new durable file is written with O_DIRECT. */
const DIRECT_FROM = 4 * MiB;
const syncData = promisify(fs.fdatasync);

export class FileWriter implements Writer {
  readonly #path: string;
  readonly #durable: boolean;
  #descriptor: number | undefined;
  /** How many more bytes to write before trying `#direct`. */
  #untilDirect: number;
  #direct: DirectWriter | undefined;
  #unsynced = 0;
  /** Resolves to the sync's error, if any. The system reports a failed write only once. */
  #syncing: Promise<unknown> | undefined;

  constructor(path: string, durable: boolean, append: boolean) {
    this.#path = path;
    this.#durable = durable;
    this.#untilDirect = durable && !append ? DIRECT_FROM : Infinity;
    const flags = append ? "a" : "w";
    try {
      this.#descriptor = fs.openSync(path, flags);
    } catch {
      // Most files go into a folder that exists, so it is made only now.
      fs.mkdirSync(dirname(path), { recursive: true });
      this.#descriptor = fs.openSync(path, flags);
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    if (this.#direct) return this.#direct.write(bytes);
    const head = this.#untilDirect;
    this.#untilDirect -= bytes.length;
    if (bytes.length <= head) return this.#writeBuffered(bytes);
    await this.#writeBuffered(bytes.subarray(0, head));
    await this.#startSync();
    this.#untilDirect = Infinity;
    this.#direct = DirectWriter.open(this.#path, DIRECT_FROM, this.#writeBuffered.bind(this));
    return this.write(bytes.subarray(head));
  }

  async #writeBuffered(bytes: Uint8Array, position?: number): Promise<void> {
    await attempt("write", this.#path, () => {
      for (let done = 0; done < bytes.length;) {
        const at = position === undefined ? null : position + done;
        done += fs.writeSync(this.#descriptor!, bytes, done, bytes.length - done, at);
      }
    });
    this.#unsynced += bytes.length;
    // Syncing in the background keeps the disk busy while the next bytes are made.
    if (this.#durable && this.#unsynced >= SYNC_EVERY) await this.#startSync();
  }

  async #startSync(): Promise<void> {
    await this.#finishSync();
    this.#unsynced = 0;
    this.#syncing = syncData(this.#descriptor!).catch((error: unknown) => error);
  }

  async #finishSync(): Promise<void> {
    const error = await this.#syncing;
    if (error) throw fileError("write", this.#path, error);
  }

  async close(): Promise<void> {
    await this.#direct?.finish();
    if (this.#durable) await this.#startSync();
    await this.#finishSync();
    await this.#release();
  }

  async #release(): Promise<void> {
    const [descriptor, direct] = [this.#descriptor, this.#direct];
    this.#descriptor = this.#direct = undefined;
    // Ignore this error: the ordinary descriptor reports any problem with the file.
    await direct?.release().catch(() => {});
    await attempt("write", this.#path, () => {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    });
  }

  async abort(): Promise<void> {
    await this.#syncing;
    await this.#release().catch(() => {});
    await fs.promises.rm(this.#path, { force: true }).catch(() => {});
  }
}
