import { KiB, MiB } from "../../../platform/text.ts";
import type { Arena } from "../../../platform/wasm/arena.ts";
import { isDistant } from "../../../storage/location.ts";
import { mapFiles } from "../../../storage/many.ts";
import type { Cursor } from "./cursor.ts";
import type { MergeInput } from "./merge.ts";
import { damagedWork } from "./run.ts";
import { readRunFile, type RunFile } from "./run_file.ts";

const MAX_PICKS = 65536;
/**
 * The most referenced file bytes in one window, so that the task still reports progress regularly.
 */
const MAX_REFERENCED_BYTES = 32 * MiB;
/** The window size per run. A larger window saves no time and no longer fits the CPU cache. */
const READ_BYTES = 128 * KiB;
/** The same, for reads over a network. */
const DISTANT_READ_BYTES = MiB;

/** A merge whose frames are copied, with the memory for doing so. */
export interface CopyInput extends MergeInput {
  bufferBytes: number;
}

/** A contiguous range of one run's values. */
interface RunRange {
  file: RunFile;
  start: number;
  length: number;
}

/**
 * Copies the frames of merged entries. It gathers entries until their frames fill a window. Those
 * frames are one contiguous range of each run, so each run costs one read per window, however small
 * its records are.
 */
export class FrameCopier {
  readonly #arena: Arena;
  readonly #write: (frames: Uint8Array) => Promise<void>;
  readonly #windowBytes: number;
  readonly #folder: string;
  /** For each entry, the index of its range and its frame's length. */
  readonly #picks = new Uint32Array(2 * MAX_PICKS);
  /** For each run, by rank, the index of its current range, or -1. */
  readonly #rangeOfRun: Int32Array;
  #ranges: RunRange[] = [];
  #count = 0;
  #bytes = 0;
  #referencedBytes = 0;

  constructor(arena: Arena, input: CopyInput, write: (frames: Uint8Array) => Promise<void>) {
    this.#arena = arena;
    this.#write = write;
    const near = this.#folder = input.folder.locate(".");
    const useful = Math.max(
      MiB,
      input.runs.length * (isDistant(near) ? DISTANT_READ_BYTES : READ_BYTES),
    );
    this.#windowBytes = Math.min(useful, input.bufferBytes / 2);
    this.#rangeOfRun = new Int32Array(input.runs.length).fill(-1);
  }

  /**
   * Adds the cursor's entry. If the previous entry of its run was skipped, that costs another read.
   */
  add(cursor: Cursor): Promise<void> | undefined {
    const length = cursor.frameLength;
    const full = this.#bytes + length > this.#windowBytes || this.#count === MAX_PICKS ||
      this.#referencedBytes > MAX_REFERENCED_BYTES;
    if (full && this.#count > 0) return this.#flushAndAdd(cursor);
    let number = this.#rangeOfRun[cursor.rank]!;
    const range = number < 0 ? undefined : this.#ranges[number]!;
    if (!range || range.start + range.length !== cursor.frameAt) {
      number = this.#rangeOfRun[cursor.rank] = this.#ranges.length;
      this.#ranges.push({ file: cursor.values, start: cursor.frameAt, length: 0 });
    }
    this.#ranges[number]!.length += length;
    this.#picks[2 * this.#count] = number;
    this.#picks[2 * this.#count++ + 1] = length;
    this.#bytes += length;
    this.#referencedBytes += cursor.wholeLength - length;
  }

  // A closure in `add` would cost an allocation for every entry.
  async #flushAndAdd(cursor: Cursor): Promise<void> {
    await this.flush();
    await this.add(cursor);
  }

  async flush(): Promise<void> {
    const arena = this.#arena;
    const starts = new Uint32Array(this.#ranges.length);
    let filled = 0;
    for (const [number, { length }] of this.#ranges.entries()) {
      starts[number] = filled;
      filled += length;
    }
    // Reserve first: growing the memory during a read would detach that read's buffer.
    arena.reserve(filled);
    await mapFiles(this.#folder, this.#ranges, async ({ file, start, length }, i) => {
      await readRunFile(file, start, arena.window(starts[i]!, length));
      // Runs are not synced to disk, so after a power cut they may hold anything.
      if (arena.checkFrames(starts[i]!, length).bytes !== length) throw damagedWork(file.location);
    });
    let outAt = 0;
    if (starts.length > 1) {
      const picks = { start: Math.ceil(filled / 16) * 16, length: this.#count };
      const cursors = { start: picks.start + 8 * this.#count, length: starts.length };
      outAt = cursors.start + starts.byteLength;
      arena.reserve(outAt + filled);
      arena.put(picks.start, new Uint8Array(this.#picks.buffer, 0, 8 * this.#count));
      arena.put(cursors.start, new Uint8Array(starts.buffer));
      arena.interleaveFrames({ start: 0, length: filled }, picks, cursors, outAt);
    }
    await this.#write(arena.window(outAt, filled));
    this.#rangeOfRun.fill(-1);
    this.#ranges = [];
    this.#count = this.#bytes = this.#referencedBytes = 0;
  }
}
