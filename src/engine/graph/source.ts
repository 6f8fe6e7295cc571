import type { Origin } from "../exchange/shuffle/entry.ts";
import type { Emit } from "../steps/feed.ts";

/** What the driver found for a source, such as its files. Every worker sees the same. */
export interface ItemList<Item> {
  readonly length: number;
  slice(start: number, end: number): Promise<Item[]>;
  [Symbol.asyncIterator](): AsyncIterator<Item>;
}

/** One task's worth of a source. It must survive JSON. */
export interface Piece {
  /** Its cost beside the other pieces, roughly in bytes. 0 if nothing is known. */
  weight: number;
}

export interface ReadContext<Item> {
  items: ItemList<Item>;
  /** Whether the driver listed the items for a job. A loop in the user's code lists its own. */
  listedForJob?: boolean;
  /** Reports how much of the piece is done, from 0 to 1. */
  progress(fraction: number): void;
  /** Tells the user something once, however many tasks say it. */
  note(message: string): void;
  /** For one bad element among sound ones. It throws unless the user has chosen to skip such. */
  reject(error: Error, origin: Origin): Promise<void>;
}

/** Looks at parts of large inputs in parallel, to find where they can be cut. */
export interface Scanner<Item, Part extends Piece, Finding> {
  parts(items: ItemList<Item>): Promise<Part[]>;
  scan(part: Part, items: ItemList<Item>): Promise<Finding>;
}

/** Where a collection's elements come from. */
export interface Source<T, Item = unknown, P extends Piece = Piece, Finding = unknown> {
  /** The same on every machine. It must change when anything but the items changes the output. */
  readonly identity: string;
  /** Names the input in a message. */
  readonly description: string;
  /** Runs on the driver alone. */
  items?(): AsyncIterable<Item> | Iterable<Item>;
  readonly scanner?: Scanner<Item, Piece, Finding>;
  /** Reading it costs less than storing it, so several steps may each read it. */
  readonly cheap?: boolean;
  /**
   * Cuts by size, never by the number of workers. `findings` follow the scanner's parts. A source
   * that can count its elements gives each piece a multiple of `grain`.
   */
  cut(items: ItemList<Item>, findings: Finding[], grain: number): P[] | Promise<P[]>;
  read(piece: P, context: ReadContext<Item>, emit: Emit<T>): Promise<void>;
  /** Puts an element's origin into words, such as "data.csv:17". */
  locate(origin: Origin, items: ItemList<Item>): string | Promise<string>;
}

export function listOf<Item>(items: Item[]): ItemList<Item> {
  return {
    get length() {
      return items.length;
    },
    slice: (start, end) => Promise.resolve(items.slice(start, end)),
    async *[Symbol.asyncIterator]() {
      yield* items;
    },
  };
}
