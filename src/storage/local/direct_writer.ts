// Writes with O_DIRECT on Linux, bypassing the page cache. A file that is synced anyway gains
// nothing from the cache, while filling it takes most of a writer's CPU time and evicts the build's
// runs.

import * as fs from "node:fs";
import process from "node:process";
import { promisify } from "node:util";
import { MiB } from "../../platform/text.ts";

const BLOCK_BYTES = 2 * MiB;
const WASM_PAGE = 65536;
const write = promisify(fs.write);

/** Writes at an offset in the file, through the page cache. */
export type WriteAt = (bytes: Uint8Array, position: number) => Promise<void>;

/** One block is written to disk while the other is filled. */
type Blocks = [filling: Uint8Array, leaving: Uint8Array];

let spare: Blocks | undefined;

function newBlocks(): Blocks {
  // Direct writes need page-aligned memory, which only WASM memory guarantees.
  const { buffer } = new WebAssembly.Memory({ initial: 2 * BLOCK_BYTES / WASM_PAGE });
  return [new Uint8Array(buffer, 0, BLOCK_BYTES), new Uint8Array(buffer, BLOCK_BYTES)];
}

/** Writes the rest of a file, through `writeBuffered` if the system rejects direct writes. */
export class DirectWriter {
  readonly #descriptor: number;
  readonly #writeBuffered: WriteAt;
  #blocks = spare ?? newBlocks();
  #filled = 0;
  /** The file offset of the block that is being filled. */
  #position: number;
  /** Whether the previous block was written completely. */
  #sent = Promise.resolve(true);
  #directFailed = false;

  private constructor(descriptor: number, position: number, writeBuffered: WriteAt) {
    spare = undefined;
    this.#descriptor = descriptor;
    this.#position = position;
    this.#writeBuffered = writeBuffered;
  }

  /** `position` must be a whole number of mebibytes. */
  static open(path: string, position: number, writeBuffered: WriteAt): DirectWriter | undefined {
    const { O_DIRECT, O_WRONLY } = fs.constants;
    if (process.platform !== "linux" || !O_DIRECT) return undefined;
    try {
      return new DirectWriter(fs.openSync(path, O_WRONLY | O_DIRECT), position, writeBuffered);
    } catch {
      return undefined;
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      const part = bytes.subarray(done, done + BLOCK_BYTES - this.#filled);
      this.#blocks[0].set(part, this.#filled);
      done += part.length;
      if ((this.#filled += part.length) === BLOCK_BYTES) await this.#send();
    }
  }

  async #send(): Promise<void> {
    await this.#awaitPreviousBlock();
    const [full, free] = this.#blocks;
    this.#sent = this.#directFailed
      ? Promise.resolve(false)
      : write(this.#descriptor, full, 0, BLOCK_BYTES, this.#position)
        .then(({ bytesWritten }) => bytesWritten === BLOCK_BYTES, () => false);
    this.#blocks = [free, full];
    this.#position += BLOCK_BYTES;
    this.#filled = 0;
  }

  /**
   * Waits for the previous block, and repeats a failed direct write as an ordinary one. A real
   * error, such as a full disk, is reported by that write.
   */
  async #awaitPreviousBlock(): Promise<void> {
    if (await this.#sent) return;
    this.#directFailed = true;
    await this.#writeBuffered(this.#blocks[1], this.#position - BLOCK_BYTES);
  }

  /** Writes what is left, which the caller has still to sync. */
  async finish(): Promise<void> {
    await this.#awaitPreviousBlock();
    await this.#writeBuffered(this.#blocks[0].subarray(0, this.#filled), this.#position);
  }

  /** Call it exactly once, whether or not writing succeeded. */
  async release(): Promise<void> {
    await this.#sent;
    spare = this.#blocks;
    fs.closeSync(this.#descriptor);
  }
}
