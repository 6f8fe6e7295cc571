import { ShardlineError } from "../platform/errors.ts";

/** The location, within its job, of a group that is too large to hold in memory. */
export interface GroupAddress {
  shuffle: number;
  input: number;
  /** The first 48 bits of its key's hash, and the encoded key. */
  prefix: number;
  key: Uint8Array;
  length: number;
}

/** Reads the large groups of one job. */
export interface GroupStore {
  read(address: GroupAddress): AsyncIterable<unknown[]>;
}

export type GroupContents<V> = { values: V[] } | { store: GroupStore; address: GroupAddress };

export let contentsOf: <V>(group: Group<V>) => GroupContents<V>;

/** Reads a large group into memory, so that it outlives its job. */
export let detach: (group: Group<unknown>) => Promise<void>;

/**
 * The values of one key, in the order of their collection. A large group is streamed from disk. A
 * group can be read any number of times, or not at all.
 */
export class Group<out V> implements AsyncIterable<V> {
  /** How many values it has. */
  readonly length: number;
  #contents: GroupContents<V>;

  static {
    // Make `Array.from` and `JSON.stringify` throw. They would otherwise use `length` and silently
    // lose the values.
    const throwing = {
      value(): never {
        throw new ShardlineError("a group is read with for await, or with await group.toArray()");
      },
    };
    Object.defineProperties(this.prototype, { [Symbol.iterator]: throwing, toJSON: throwing });
    contentsOf = (group) => group.#contents;
    detach = async (group) => void (group.#contents = { values: await group.toArray() });
  }

  /** Groups come from `groupByKey` and `coGroupByKey`. */
  constructor(contents: GroupContents<V>) {
    this.#contents = contents;
    this.length = "values" in contents ? contents.values.length : contents.address.length;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<V, void, undefined> {
    const contents = this.#contents;
    const batches = "values" in contents
      ? [contents.values]
      : contents.store.read(contents.address);
    for await (const batch of batches) for (const value of batch) yield value as V;
  }

  /** All values at once, which must then fit in memory. */
  toArray(): Promise<V[]> {
    const contents = this.#contents;
    return "values" in contents ? Promise.resolve([...contents.values]) : Array.fromAsync(this);
  }
}
