/** What a store knows about one location. */
export interface Stat {
  kind: "file" | "folder";
  size: number;
  /** Changes whenever a file's contents do: its size and time, its ETag or its generation. */
  stamp: string;
}

export interface ListedFile extends Stat {
  /** The path below the listed folder, with `/` between its parts. */
  name: string;
}

/** Chooses among the files and subfolders of a listing, by their paths below its folder. */
export type Accept = (name: string, kind: Stat["kind"]) => boolean;

/** A range of a file, and where its bytes go. */
export interface Part {
  offset: number;
  target: Uint8Array;
}

export interface Writer {
  /** The caller may reuse `bytes` once the promise settles. */
  write(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
  /** Gives up and removes the file. Never fails. */
  abort(): Promise<void>;
}

/**
 * Reads and writes bytes. Locations are absolute paths or URLs, and every write creates its parent
 * folders. `tests/storage/contract.ts` tests the behaviour that every store must have.
 */
export interface Store {
  stat(location: string): Promise<Stat | undefined>;

  /**
   * Fills `target` from `offset`. Returns the number of bytes, which is less only at the file's
   * end.
   */
  read(location: string, offset: number, target: Uint8Array): Promise<number>;

  /**
   * Optional, for a store that can beat one `read` per part. Returns whether all parts were filled.
   */
  readParts?(location: string, parts: readonly Part[]): Promise<boolean>;

  /**
   * A `durable` file survives a power cut once `close` has returned. With `append`, which only a
   * disk supports, writing continues at the end of the file, and the written bytes remain if the
   * process dies. In a bucket, nothing is visible before `close`.
   */
  write(location: string, options?: { durable?: boolean; append?: boolean }): Promise<Writer>;

  /**
   * Lists the files at any depth below a folder, sorted by name. A file or subfolder that `accept`
   * rejects is not examined. A missing folder is empty.
   */
  list(folder: string, accept?: Accept): AsyncIterable<ListedFile>;

  /** Removes a file or a whole folder, if it is there. */
  delete(location: string): Promise<void>;

  /** Copies a file within the store. Neither copy may be rewritten afterwards. */
  copy(from: string, to: string): Promise<void>;

  /**
   * Renames a file over any other, or a folder to a free name, and makes that durable. In a bucket
   * this copies and then deletes, so a folder's files arrive one by one, in no order.
   */
  move(from: string, to: string): Promise<void>;

  /** Creates a whole file in one step. Of several callers, exactly one gets `true`. */
  createIfAbsent(location: string, bytes: Uint8Array): Promise<boolean>;

  /** Replaces a small file, or deletes it without `next`, only if it still holds `expected`. */
  compareAndSwap(location: string, expected: Uint8Array, next?: Uint8Array): Promise<boolean>;
}
