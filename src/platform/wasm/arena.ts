import { Buffer } from "node:buffer";
import { GiB, MiB } from "../text.ts";
import { type Exports, instantiate } from "./instance.ts";

const PAGE = 65536;
const RESULT_BYTES = 16;
/** An arena that a huge record has grown beyond this size is dropped after use. */
const LARGEST_KEPT = 512 * MiB;

export interface ByteSpan {
  start: number;
  length: number;
}

/** The outcome of checking consecutive TFRecord frames. */
export interface FrameCheck {
  /** The total size and the number of the complete, valid frames at the start. */
  bytes: number;
  count: number;
  /** Which checksum of the next frame is wrong, if one is. */
  damage: "length" | "payload" | undefined;
}

/** The text must end with a line break, and be followed by this many bytes of any kind. */
export const JSON_SLACK = 16;

/** The layout of an arena for `extractJsonStrings`: the text at offset 0, then the output areas. */
export interface JsonLayout {
  /** The size of the text with its slack, and also of each of the next two areas. */
  size: number;
  skeleton: number;
  strings: number;
  /** The offset of a table of 32-bit end offsets, one for each of at most `most` strings. */
  ends: number;
  most: number;
}

/** The free arenas, largest first. */
const idle: Arena[] = [];

/**
 * A growable buffer that is the memory of its own WASM instance. Files are read into it, examples
 * are encoded into it and files are written from it, so the codec needs no copy. Since only its
 * holder can grow it, its views stay valid across an `await`. Offsets count from the start of
 * `bytes`.
 */
export class Arena {
  /** `reserve` replaces both views. */
  bytes!: Buffer;
  view!: DataView;
  readonly #wasm: Exports = instantiate();
  readonly #resultsAt = this.#wasm.memory.buffer.byteLength;
  readonly #base = this.#resultsAt + RESULT_BYTES;
  #results!: Uint32Array;

  private constructor() {
    this.#grow(PAGE);
  }

  /** Takes an arena from the pool, until `release`. Its contents are arbitrary. */
  static take(): Arena {
    return idle.pop() ?? new Arena();
  }

  /**
   * Takes the largest free arena, for a sort or a merge. WASM memory never shrinks, so the same
   * arena should serve each time.
   */
  static takeLargest(): Arena {
    return idle.shift() ?? new Arena();
  }

  static borrow<T>(use: (arena: Arena) => Promise<T>): Promise<T> {
    return Arena.take().#lend(use);
  }

  static borrowLargest<T>(use: (arena: Arena) => Promise<T>): Promise<T> {
    return Arena.takeLargest().#lend(use);
  }

  async #lend<T>(use: (arena: Arena) => Promise<T>): Promise<T> {
    try {
      return await use(this);
    } finally {
      this.release();
    }
  }

  release(): void {
    if (this.bytes.length > LARGEST_KEPT || idle.length >= 6) return;
    idle.push(this);
    idle.sort((a, b) => b.bytes.length - a.bytes.length);
  }

  /** Makes room for `size` bytes. Contents stay, and pages cost no memory until they are used. */
  reserve(size: number): void {
    if (size > this.bytes.length) this.#grow(Math.max(size, Math.min(1.25 * size, GiB)));
  }

  #grow(size: number): void {
    const { memory } = this.#wasm;
    memory.grow(Math.ceil((this.#base + size - memory.buffer.byteLength) / PAGE));
    this.bytes = Buffer.from(memory.buffer, this.#base);
    this.view = new DataView(memory.buffer, this.#base);
    this.#results = new Uint32Array(memory.buffer, this.#resultsAt, RESULT_BYTES / 4);
  }

  /** A view of a range, which is reserved first. */
  window(start: number, length: number): Uint8Array {
    this.reserve(start + length);
    return new Uint8Array(this.bytes.buffer, this.#base + start, length);
  }

  put(start: number, source: Uint8Array): void {
    this.window(start, source.length).set(source);
  }

  crc32c(start: number, length: number): number {
    return this.#wasm.crc32c(this.#base + start, length) >>> 0;
  }

  /** Fills in the header and footer of a frame whose payload is in place. */
  sealFrame(start: number, length: number): void {
    this.#wasm.seal_frame(this.#base + start, length);
  }

  checkFrames(start: number, length: number): FrameCheck {
    this.#wasm.check_frames(this.#base + start, length, this.#resultsAt);
    const results = this.#results;
    const damage = ([undefined, "length", "payload"] as const)[results[2]!];
    return { bytes: results[0]!, count: results[1]!, damage };
  }

  /**
   * Hashes and sorts the records that fill the first `length` bytes. `order` gets a slot of
   * 8 bytes for each, which starts with the record's offset; its length counts slots.
   */
  sortRecords(length: number, salt: ByteSpan | undefined, order: ByteSpan): void {
    const base = this.#base;
    const [saltAt, orderAt] = [salt ? base + salt.start : 0, base + order.start];
    this.#wasm.sort_records(base, length, saltAt, salt?.length ?? 0, orderAt, order.length);
  }

  /** Copies one part of as many sorted records as fit into `out`, and seals frames there. */
  gatherRecords(
    length: number,
    order: ByteSpan,
    part: "entries" | "frames",
    out: ByteSpan,
  ): { count: number; bytes: number; frameBytes: number } {
    const base = this.#base;
    this.#wasm.gather_records(
      base,
      length,
      base + order.start,
      order.length,
      part === "entries" ? 1 : 0,
      base + out.start,
      out.length,
      this.#resultsAt,
    );
    const results = this.#results;
    return { count: results[0]!, bytes: results[1]!, frameBytes: results[2]! };
  }

  /**
   * Copies `frames` to `out` in the order of `picks`: pairs of a run and a frame length. `cursors`
   * gives each run's offset within `frames`. All are 32-bit numbers, and lengths count items.
   */
  interleaveFrames(frames: ByteSpan, picks: ByteSpan, cursors: ByteSpan, out: number): void {
    const base = this.#base;
    this.#wasm.interleave_frames(
      base + frames.start,
      frames.length,
      base + picks.start,
      picks.length,
      base + cursors.start,
      cursors.length,
      base + out,
    );
  }

  /** How often `byte` occurs in the first `length` bytes. */
  countByte(length: number, byte: number): number {
    return this.#wasm.count_byte(this.#base, length, byte);
  }

  /** The offset of the first `byte` between `start` and `end`, or `end` if there is none. */
  findByte(start: number, end: number, byte: number): number {
    return start < end ? start + this.#wasm.find_byte(this.#base + start, end - start, byte) : end;
  }

  /** Where the first JPEG marker other than a restart is, or `length` if there is none. */
  findJpegMarker(length: number): number {
    return this.#wasm.find_jpeg_marker(this.#base, length);
  }

  /**
   * Extracts the long strings from the line at `start`, leaving a skeleton of JSON. If `count` is
   * 0, no skeleton is written.
   */
  extractJsonStrings(
    start: number,
    newline: number,
    { size, skeleton, strings, ends, most }: JsonLayout,
  ): { end: number; skeletonBytes: number; count: number } {
    const base = this.#base;
    this.#wasm.lift_json_strings(
      base + start,
      size - start,
      newline,
      base + skeleton,
      base + strings,
      base + ends,
      most,
      this.#resultsAt,
    );
    const results = this.#results;
    return { end: start + results[0]!, skeletonBytes: results[1]!, count: results[2]! };
  }

  /** Follows CSV quoting over the first `length` bytes. `rowStart` is 0 if no row ends in them. */
  scanCsv(
    length: number,
    { delimiter, newline }: { delimiter: number; newline: number },
    state: number,
  ): { state: number; rowStart: number } {
    this.#wasm.scan_csv(this.#base, length, delimiter, newline, state, this.#resultsAt);
    return { state: this.#results[0]!, rowStart: this.#results[1]! };
  }
}
