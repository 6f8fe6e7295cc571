import type { Origin } from "../exchange/shuffle/entry.ts";
import type { Emit } from "../steps/feed.ts";

/**
 * The items that the driver listed for a source, such as its files. Every worker sees the same
 * list.
 */
export interface ItemList<Item> {
  readonly length: number;
  slice(start: number, end: number): Promise<Item[]>;
  [Symbol.asyncIterator](): AsyncIterator<Item>;
}

/** The part of a source that one task reads. It must be JSON-serialisable. */
export interface Piece {
  /** Its cost relative to the other pieces, roughly in bytes. 0 if unknown. */
  weight: number;
}

export interface ReadContext<Item> {
  items: ItemList<Item>;
  /**
   * True if the driver listed the items for a job, and false if a loop in user code listed them.
   */
  listedForJob?: boolean;
  /** Reports how much of the piece is done, from 0 to 1. */
  progress(fraction: number): void;
  /** Logs a notice once, however many tasks report it. */
  note(message: string): void;
  /**
   * Reports one bad element in otherwise valid input. Throws unless `maxRejects` allows skipping
   * it.
   */
  reject(error: Error, origin: Origin): Promise<void>;
}

/** Scans parts of large inputs in parallel, to find where they can be split. */
export interface Scanner<Item, Part extends Piece, Finding> {
  parts(items: ItemList<Item>): Promise<Part[]>;
  scan(part: Part, items: ItemList<Item>): Promise<Finding>;
}

/** Where a collection's elements come from. */
export interface Source<T, Item = unknown, P extends Piece = Piece, Finding = unknown> {
  /**
   * Identifies the source in the fingerprint. It must be the same on every machine, and must change
   * whenever anything other than the items would change the output.
   */
  readonly identity: string;
  /** Names the input in a message. */
  readonly description: string;
  /** Lists the source's inputs, such as its files. Runs only on the driver. */
  items?(): AsyncIterable<Item> | Iterable<Item>;
  readonly scanner?: Scanner<Item, Piece, Finding>;
  /** True if reading it again costs less than storing it, so several steps may each read it. */
  readonly cheap?: boolean;
  /**
   * Divides the input into pieces by size, never by the number of workers. `findings` are in the
   * order of the scanner's parts. A source that can count its elements gives each piece a multiple
   * of `grain` elements.
   */
  cut(items: ItemList<Item>, findings: Finding[], grain: number): P[] | Promise<P[]>;
  read(piece: P, context: ReadContext<Item>, emit: Emit<T>): Promise<void>;
  /** Formats an element's origin, such as "data.csv:17". */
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
