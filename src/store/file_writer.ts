import * as fs from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { MiB } from "../base/text.ts";
import { attempt, fileError } from "./file_errors.ts";
import type { Writer } from "./store.ts";

const SYNC_EVERY = 16 * MiB;
const syncData = promisify(fs.fdatasync);

export class FileWriter implements Writer {
  readonly #path: string;
  readonly #durable: boolean;
  #descriptor: number | undefined;
  #unsynced = 0;
  /** Resolves to the sync's error, if any. The system reports a failed write only once. */
  #syncing: Promise<unknown> | undefined;

  constructor(path: string, durable: boolean, append: boolean) {
    this.#path = path;
    this.#durable = durable;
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
    await attempt("write", this.#path, () => {
      for (let done = 0; done < bytes.length;) {
        done += fs.writeSync(this.#descriptor!, bytes, done, bytes.length - done);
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
    if (this.#durable) await this.#startSync();
    await this.#finishSync();
    await this.#release();
  }

  #release(): Promise<void> {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    return attempt("write", this.#path, () => {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    });
  }

  async abort(): Promise<void> {
    await this.#syncing;
    await this.#release().catch(() => {});
    await fs.promises.rm(this.#path, { force: true }).catch(() => {});
  }
}
