import { unframe } from "../../../formats/tfrecord/frames.ts";
import {
  compareHashes,
  FRAME_LENGTH_AT,
  type HashRange,
  hashView,
  KEY_AT,
  KEY_LENGTH_AT,
  REFERENCED_BYTES_AT,
  viewOf,
} from "./entry.ts";
import {
  damagedWork,
  FENCE_BYTES,
  FENCE_INDEX_AT,
  FENCE_VALUES_AT,
  type Run,
  type RunFolder,
} from "./run.ts";
import { readRunFile, type RunFile } from "./run_file.ts";

/** Walks the entries of one run that lie in a range. It holds no open file. */
export class Cursor {
  /** The run's place in source order. */
  readonly rank: number;
  readonly values: RunFile;
  /** The current entry is at offset `at` in `view`, until `advance` is called. */
  view!: DataView;
  at = 0;
  /** The first 30 bits of its hash, which decide nearly every comparison. */
  prefix = 0;
  frameAt = 0;
  frameLength = 0;

  readonly #index: RunFile;
  /** Reused for every read that fits, since a merge reads the whole index. */
  readonly #buffer: Uint8Array;
  /** Where each block that is still to be read starts, and where the last ends. */
  readonly #bounds: number[] = [];
  #blocks: DataView[] = [];
  #to: DataView | undefined;

  private constructor(folder: RunFolder, run: Run, rank: number, buffer: Uint8Array) {
    this.rank = rank;
    this.values = { location: folder.locate(`${run.name}.values`), size: run.bytes };
    this.#index = {
      location: folder.locate(`${run.name}.index`),
      size: run.fencesAt + run.fencesBytes,
    };
    this.#buffer = buffer;
  }

  /** A cursor on the run's first entry in the range, if it has one. */
  static async open(
    folder: RunFolder,
    run: Run,
    options: { rank: number; range: HashRange; buffer: Uint8Array },
  ): Promise<Cursor | undefined> {
    const cursor = new Cursor(folder, run, options.rank, options.buffer);
    const [from, to] = [options.range.from, options.range.to].map((h) =>
      h ? hashView(h) : undefined
    );
    const fences = (await cursor.#readFrames(run.fencesAt, run.fencesAt + run.fencesBytes))[0]!;
    const blocks = fences.byteLength / FENCE_BYTES;
    const blocksBelow = (hash: DataView): number => {
      let [low, high] = [0, blocks];
      while (low < high) {
        const middle = low + high >> 1;
        if (compareHashes(fences, middle * FENCE_BYTES, hash, 0) < 0) low = middle + 1;
        else high = middle;
      }
      return low;
    };
    const first = from ? Math.max(0, blocksBelow(from) - 1) : 0;
    const end = to ? blocksBelow(to) : blocks;
    if (first >= end) return undefined;
    for (let block = end; block >= first; block--) {
      const at = block * FENCE_BYTES + FENCE_INDEX_AT;
      cursor.#bounds.push(block === blocks ? run.fencesAt : fences.getFloat64(at, true));
    }
    cursor.frameAt = fences.getFloat64(first * FENCE_BYTES + FENCE_VALUES_AT, true);
    cursor.#to = to;

    let more = await cursor.#read();
    while (more && from && compareHashes(cursor.view, cursor.at, from, 0) < 0) {
      const moved = cursor.advance();
      more = typeof moved === "boolean" ? moved : await moved;
    }
    return more ? cursor : undefined;
  }

  /** The frame's length in a shard. It exceeds `frameLength` if the frame holds file references. */
  get wholeLength(): number {
    return this.frameLength + this.view.getUint32(this.at + REFERENCED_BYTES_AT, true);
  }

  /** Moves to the next entry, and returns whether there is one. */
  advance(): boolean | Promise<boolean> {
    this.frameAt += this.frameLength;
    this.at += KEY_AT + this.view.getUint32(this.at + KEY_LENGTH_AT, true);
    if (this.at < this.view.byteLength) return this.#loadEntry();
    if (this.#blocks.length > 0) return this.#nextBlock();
    return this.#bounds.length > 1 && this.#read();
  }

  async #read(): Promise<boolean> {
    // Both lists are kept backwards, so that `pop` takes the next item.
    const bounds = this.#bounds;
    const start = bounds.pop()!;
    while (bounds.length > 1 && bounds.at(-2)! - start <= this.#buffer.length) bounds.pop();
    this.#blocks = (await this.#readFrames(start, bounds.at(-1)!)).reverse();
    return this.#nextBlock();
  }

  async #readFrames(start: number, end: number): Promise<DataView[]> {
    const fits = end - start <= this.#buffer.length;
    const bytes = fits ? this.#buffer.subarray(0, end - start) : new Uint8Array(end - start);
    await readRunFile(this.#index, start, bytes);
    const payloads = unframe(bytes);
    if (!payloads) throw damagedWork(this.#index.location);
    return payloads.map(viewOf);
  }

  #nextBlock(): boolean {
    this.view = this.#blocks.pop()!;
    this.at = 0;
    return this.#loadEntry();
  }

  #loadEntry(): boolean {
    const { view, at } = this;
    // Shifted so that every JavaScript engine stores it as a small integer.
    this.prefix = view.getUint32(at) >>> 2;
    this.frameLength = view.getUint32(at + FRAME_LENGTH_AT, true);
    return this.#to === undefined || compareHashes(view, at, this.#to, 0) < 0;
  }
}
