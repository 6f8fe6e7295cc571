// Writing past the page cache, on Linux. A file that is synced anyway gains nothing from the cache,
// while filling it takes most of a writer's processor time and pushes out the build's runs.

import * as fs from "node:fs";
import process from "node:process";
import { promisify } from "node:util";
import { MiB } from "../../platform/text.ts";

const BLOCK_BYTES = 2 * MiB;
const WASM_PAGE = 65536;
const write = promisify(fs.write);

/** Writes at a place in the file in the ordinary way. */
export type WriteAt = (bytes: Uint8Array, position: number) => Promise<void>;

/** The disk takes one block while the other is filled. */
type Blocks = [filling: Uint8Array, leaving: Uint8Array];

let spare: Blocks | undefined;

function newBlocks(): Blocks {
  // Direct writes need memory that starts on a page, which no other kind promises.
  const { buffer } = new WebAssembly.Memory({ initial: 2 * BLOCK_BYTES / WASM_PAGE });
  return [new Uint8Array(buffer, 0, BLOCK_BYTES), new Uint8Array(buffer, BLOCK_BYTES)];
}

/** Writes the rest of a file. Whatever the system will not take directly goes through `plainly`. */
export class DirectWriter {
  readonly #descriptor: number;
  readonly #plainly: WriteAt;
  #blocks = spare ?? newBlocks();
  #filled = 0;
  /** Of the block that is being filled. */
  #position: number;
  /** Whether the disk took all of the block before. */
  #sent = Promise.resolve(true);
  #refused = false;

  private constructor(descriptor: number, position: number, plainly: WriteAt) {
    spare = undefined;
    this.#descriptor = descriptor;
    this.#position = position;
    this.#plainly = plainly;
  }

  /** `position` must be a whole number of mebibytes. */
  static open(path: string, position: number, plainly: WriteAt): DirectWriter | undefined {
    const { O_DIRECT, O_WRONLY } = fs.constants;
    if (process.platform !== "linux" || !O_DIRECT) return undefined;
    try {
      return new DirectWriter(fs.openSync(path, O_WRONLY | O_DIRECT), position, plainly);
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
    await this.#settle();
    const [full, free] = this.#blocks;
    this.#sent = this.#refused
      ? Promise.resolve(false)
      : write(this.#descriptor, full, 0, BLOCK_BYTES, this.#position)
        .then(({ bytesWritten }) => bytesWritten === BLOCK_BYTES, () => false);
    this.#blocks = [free, full];
    this.#position += BLOCK_BYTES;
    this.#filled = 0;
  }

  /** A true fault, such as a full disk, shows again in the ordinary write. */
  async #settle(): Promise<void> {
    if (await this.#sent) return;
    this.#refused = true;
    await this.#plainly(this.#blocks[1], this.#position - BLOCK_BYTES);
  }

  /** Writes what is left, which the caller has still to sync. */
  async finish(): Promise<void> {
    await this.#settle();
    await this.#plainly(this.#blocks[0].subarray(0, this.#filled), this.#position);
  }

  /** To be called once, whether or not all went well. */
  async release(): Promise<void> {
    await this.#sent;
    spare = this.#blocks;
    fs.closeSync(this.#descriptor);
  }
}
