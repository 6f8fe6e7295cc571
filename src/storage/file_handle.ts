import { decodeText, markedEncoding } from "../platform/encodings.ts";
import { ShardlineError } from "../platform/errors.ts";
import { displayPath, formatBytes, GiB, KiB } from "../platform/text.ts";
import { readChunks, readRange, statOfFile } from "./bytes.ts";
import { isInBucket, joinInBucket } from "./folders.ts";
import { ABSENT, inputWatchers, noteInput } from "./input_log.ts";
import { joinLocation, nameOf, pinLocation, toLocation } from "./location.ts";

const MAX_WHOLE_FILE = 2 * GiB;

/** A handle, a path or a URL. */
export type FileLike = FileHandle | string | URL;

/**
 * A file or folder that any worker can reach. A resumed build notices when a file that was read
 * through a handle has changed.
 */
export class FileHandle {
  /** The absolute path or URL. It differs between machines, so keep it out of keys. */
  readonly location: string;

  constructor(location: string) {
    this.location = location;
  }

  /** The last part of the path. */
  get name(): string {
    return nameOf(this.location);
  }

  /** A handle on something inside this folder. For `files`, the parts may be a pattern. */
  join(...parts: string[]): FileHandle {
    const join = isInBucket(this.location) ? joinInBucket : joinLocation;
    return new FileHandle(join(this.location, ...parts));
  }

  /** The file's length in bytes. */
  async size(): Promise<number> {
    return (await this.#current()).size;
  }

  /** Stats the file and pins its location, so that later reads cannot mix in a newer version. */
  async #current(): Promise<{ location: string; size: number }> {
    const { size, stamp } = await statOfFile(this.location).catch((error: unknown) => {
      for (const watcher of inputWatchers) watcher.file(this.location, ABSENT);
      throw error;
    });
    noteInput(this.location, stamp);
    return { location: pinLocation(this.location, stamp), size };
  }

  /** The whole file, up to 2 GiB. */
  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    const { location, size } = await this.#current();
    if (size > MAX_WHOLE_FILE) {
      throw new ShardlineError(
        `Cannot read ${this} at once: it has ${formatBytes(size)}, ` +
          `and the limit is ${formatBytes(MAX_WHOLE_FILE)}. Use stream()`,
      );
    }
    return readRange(location, 0, size);
  }

  /** The whole file as text: UTF-8, unless a byte-order mark or `encoding` says otherwise. */
  async text(encoding = "utf-8"): Promise<string> {
    const bytes = await this.bytes();
    const text = decodeText(bytes, encoding);
    if (text !== undefined) return text;
    throw new ShardlineError(
      `Cannot read ${this}: it is not ${markedEncoding(bytes) ?? encoding} text. ` +
        `Name its encoding, as in text("windows-1252")`,
    );
  }

  /** The file's bytes, read as they are asked for. */
  stream(): ReadableStream<Uint8Array<ArrayBuffer>> {
    let chunks: AsyncIterator<Uint8Array<ArrayBuffer>> | undefined;
    return new ReadableStream({
      pull: async (controller) => {
        if (!chunks) {
          const { location, size } = await this.#current();
          chunks = readChunks(location, 0, size, 256 * KiB);
        }
        const next = await chunks.next();
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      },
    }, { highWaterMark: 0 });
  }

  /** The location as messages show it: relative below the current folder, and without secrets. */
  toString(): string {
    return displayPath(this.location);
  }
}

const listed = new WeakSet<FileHandle>();

/** A handle on a file that the driver has listed, which must stay as it is until the job ends. */
export function listedHandle(location: string): FileHandle {
  const handle = new FileHandle(location);
  listed.add(handle);
  return handle;
}

export function wasListed(handle: FileHandle): boolean {
  return listed.has(handle);
}

export function isFileLike(value: unknown): value is FileLike {
  return value instanceof FileHandle || value instanceof URL ||
    (typeof value === "string" && value !== "");
}

export function toHandle(file: FileLike): FileHandle {
  return file instanceof FileHandle ? file : new FileHandle(toLocation(file));
}
