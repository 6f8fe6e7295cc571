import { messageOf, ShardlineError } from "../base/errors.ts";
import { FileHandle, type FileLike } from "../store/file_handle.ts";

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
}
