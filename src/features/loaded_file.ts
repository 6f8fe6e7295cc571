import { messageOf, ShardlineError } from "../platform/errors.ts";
import { KiB } from "../platform/text.ts";
import type { ByteWriter } from "../platform/wasm/byte_writer.ts";
import { FileHandle, type FileLike, wasListed } from "../storage/file_handle.ts";
import { isDistant } from "../storage/location.ts";
import { writeBytes } from "./wire.ts";

/** Opening a smaller file a second time costs more than keeping a copy of it. */
const LEAST_REREAD = 32 * KiB;

export function namesFile(value: unknown): value is FileLike {
  return value instanceof FileHandle || typeof value === "string" || value instanceof URL;
}

/** An image or a sound that was given as a handle or a path, once it has been read. */
export class LoadedFile {
  readonly #file: FileHandle;
  readonly #bytes: Uint8Array;

  constructor(file: FileHandle, bytes: Uint8Array) {
    this.#file = file;
    this.#bytes = bytes;
  }

  /** Blames the file for whatever `use` throws. */
  through<T>(use: (bytes: Uint8Array) => T): T {
    try {
      return use(this.#bytes);
    } catch (error) {
      throw new ShardlineError(`${this.#file}: ${messageOf(error)}`);
    }
  }

  /** Writes what `convert` makes of the bytes as one byte string. It may return them as they are. */
  write(out: ByteWriter, convert: (bytes: Uint8Array) => Uint8Array): void {
    const bytes = this.through(convert);
    writeBytes(out, bytes);
    const [{ length }, { location }] = [bytes, this.#file];
    // Any other file may be one that the user's code soon overwrites, or that only this machine has.
    const stays = wasListed(this.#file) && !isDistant(location);
    if (stays && bytes === this.#bytes && length >= LEAST_REREAD) {
      out.excerpts.push({ at: out.at - length, length, location });
    }
  }
}
