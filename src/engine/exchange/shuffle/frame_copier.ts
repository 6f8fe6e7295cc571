import { KiB, MiB } from "../../../platform/text.ts";
import type { Arena } from "../../../platform/wasm/arena.ts";
import { isDistant } from "../../../storage/location.ts";
import { mapFiles } from "../../../storage/many.ts";
import type { Cursor } from "./cursor.ts";
import type { MergeInput } from "./merge.ts";
import { damagedWork } from "./run.ts";
import { readRunFile, type RunFile } from "./run_file.ts";

const MAX_PICKS = 65536;
/** What a window of hollow frames may lack, so that its task still reports now and then. */
const MAX_LACKING = 32 * MiB;
/** A window larger than this much a run saves no time and leaves the processor's cache. */
const READ_BYTES = 128 * KiB;
/** The same, where each read waits for a network. */
const DISTANT_READ_BYTES = MiB;

/** A merge whose frames are copied, with the memory for doing so. */
export interface CopyInput extends MergeInput {
  bufferBytes: number;
}

/** A stretch of one run's values. */
interface Stretch {
  file: RunFile;
  start: number;
  length: number;
}

/**
 * Copies the frames of merged entries. It gathers entries until their frames fill a window. Those
 * frames are one stretch of each run, so a run costs one read a window, however small its records.
 */
export class FrameCopier {
  readonly #arena: Arena;
  readonly #write: (frames: Uint8Array) => Promise<void>;
  readonly #windowBytes: number;
  readonly #folder: string;
  /** For each entry, the number of its stretch and its frame's length. */
  readonly #picks = new Uint32Array(2 * MAX_PICKS);
  /** For each run, by rank, the number of its stretch, or -1. */
  readonly #stretchOfRun: Int32Array;
  #stretches: Stretch[] = [];
  #count = 0;
  #bytes = 0;
  #lacking = 0;

  constructor(arena: Arena, input: CopyInput, write: (frames: Uint8Array) => Promise<void>) {
    this.#arena = arena;
    this.#write = write;
    const near = this.#folder = input.folder.locate(".");
    const useful = Math.max(
      MiB,
      input.runs.length * (isDistant(near) ? DISTANT_READ_BYTES : READ_BYTES),
    );
    this.#windowBytes = Math.min(useful, input.bufferBytes / 2);
    this.#stretchOfRun = new Int32Array(input.runs.length).fill(-1);
  }

  /** Adds the cursor's entry. One that was passed over in its run costs another read. */
  add(cursor: Cursor): Promise<void> | undefined {
    const length = cursor.frameLength;
    const full = this.#bytes + length > this.#windowBytes || this.#count === MAX_PICKS ||
      this.#lacking > MAX_LACKING;
    if (full && this.#count > 0) return this.#flushAndAdd(cursor);
    let number = this.#stretchOfRun[cursor.rank]!;
    const stretch = number < 0 ? undefined : this.#stretches[number]!;
    if (!stretch || stretch.start + stretch.length !== cursor.frameAt) {
      number = this.#stretchOfRun[cursor.rank] = this.#stretches.length;
      this.#stretches.push({ file: cursor.values, start: cursor.frameAt, length: 0 });
    }
    this.#stretches[number]!.length += length;
    this.#picks[2 * this.#count] = number;
    this.#picks[2 * this.#count++ + 1] = length;
    this.#bytes += length;
    this.#lacking += cursor.wholeLength - length;
  }

  // A closure in `add` would cost an allocation for every entry.
  async #flushAndAdd(cursor: Cursor): Promise<void> {
    await this.flush();
    await this.add(cursor);
  }

  async flush(): Promise<void> {
    const arena = this.#arena;
    const starts = new Uint32Array(this.#stretches.length);
    let filled = 0;
    for (const [number, { length }] of this.#stretches.entries()) {
      starts[number] = filled;
      filled += length;
    }
    // Memory that grew during a read would leave that read's window behind.
    arena.reserve(filled);
    await mapFiles(this.#folder, this.#stretches, async ({ file, start, length }, i) => {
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
    this.#stretchOfRun.fill(-1);
    this.#stretches = [];
    this.#count = this.#bytes = this.#lacking = 0;
  }
}
