import { messageOf, ShardlineError } from "../platform/errors.ts";
import { KiB } from "../platform/text.ts";
import type { ByteWriter } from "../platform/wasm/byte_writer.ts";
import { FileHandle, type FileLike, wasListed } from "../storage/file_handle.ts";
import { isDistant } from "../storage/location.ts";
import { writeBytes } from "./wire.ts";

/** Below this size, copying a file into the run is cheaper than opening it a second time. */
const MIN_REREAD_BYTES = 32 * KiB;

export function namesFile(value: unknown): value is FileLike {
  return value instanceof FileHandle || typeof value === "string" || value instanceof URL;
}

/** The contents of an image or audio file that was given as a handle or a path. */
export class LoadedFile {
  readonly #file: FileHandle;
  readonly #bytes: Uint8Array;

  constructor(file: FileHandle, bytes: Uint8Array) {
    this.#file = file;
    this.#bytes = bytes;
  }

  /** Calls `use` with the bytes, and adds the file's name to any error that it throws. */
  through<T>(use: (bytes: Uint8Array) => T): T {
    try {
      return use(this.#bytes);
    } catch (error) {
      throw new ShardlineError(`${this.#file}: ${messageOf(error)}`);
    }
  }

  /**
   * Writes the result of `convert` as one byte string. `convert` may return its input unchanged.
   */
  write(out: ByteWriter, convert: (bytes: Uint8Array) => Uint8Array): void {
    const bytes = this.through(convert);
    writeBytes(out, bytes);
    const [{ length }, { location }] = [bytes, this.#file];
    // Only a listed local file can safely be read again later. Any other may soon be overwritten by
    // the user's code, or exist only on this machine.
    const isStable = wasListed(this.#file) && !isDistant(location);
    if (isStable && bytes === this.#bytes && length >= MIN_REREAD_BYTES) {
      out.excerpts.push({ at: out.at - length, length, location });
    }
  }
}
