import { FRAME_HEADER, FRAME_OVERHEAD } from "../../../formats/tfrecord/frames.ts";
import { MiB } from "../../../platform/text.ts";
import { Arena } from "../../../platform/wasm/arena.ts";
import { ByteWriter } from "../../../platform/wasm/byte_writer.ts";
import {
  entryBytes,
  FRAME_LENGTH_AT,
  INPUT_AT,
  KEY_AT,
  KEY_LENGTH_AT,
  POSITION_AT,
  putNumber,
  REFERENCED_BYTES_AT,
} from "./entry.ts";
import { replaceWithReferences } from "./file_references.ts";
import { BLOCK_BYTES, type Run, type RunSink, type RunTarget, writeRun } from "./run.ts";

const SLOT_BYTES = 8;
/** Frames are written through a window that fits the CPU cache. */
const WINDOW_BYTES = MiB / 2;

export interface SorterOptions {
  /** Hashed before each key. Without it, keys are the digits of integers, and sort as numbers. */
  salt: string | undefined;
  /** A run is written when the buffer reaches this size. */
  bufferBytes: number;
  /** The most bytes in one record. */
  recordLimit: number;
}

/**
 * The first half of the external sort: it turns records into sorted runs. For each record call
 * `begin`, write the value to `out`, and call `end`.
 */
export class Sorter {
  readonly out: ByteWriter;
  readonly #arena = Arena.takeLargest();
  readonly #target: RunTarget;
  readonly #salt: Uint8Array | undefined;
  readonly #bufferBytes: number;
  readonly #runs: Run[] = [];
  #count = 0;
  #lacking = 0;
  /** Where the last whole record ends. */
  #entryAt = 0;
  #frameAt = 0;

  constructor(target: RunTarget, { salt, bufferBytes, recordLimit }: SorterOptions) {
    this.#target = target;
    this.#salt = salt === undefined ? salt : new TextEncoder().encode(salt);
    this.#bufferBytes = bufferBytes;
    this.out = new ByteWriter(this.#arena, recordLimit);
  }

  begin(key: string | Uint8Array, input: number, position: number): void {
    const { out } = this;
    const at = out.at;
    out.startRecord();
    out.reserve(KEY_AT);
    out.at += KEY_AT;
    if (typeof key === "string") out.text(key);
    else out.copy(key);
    if (!this.#salt) putNumber(out.view, at, BigInt(key as string));
    out.view.setUint32(at + INPUT_AT, input, true);
    out.view.setFloat64(at + POSITION_AT, position, true);
    out.view.setUint32(at + KEY_LENGTH_AT, out.at - at - KEY_AT, true);
    out.reserve(FRAME_OVERHEAD);
    this.#frameAt = out.at;
    out.at += FRAME_HEADER;
  }

  /** Returns a promise when the buffer is full. Await it before the next `begin`. */
  end(): Promise<void> | undefined {
    const { out } = this;
    out.reserve(FRAME_OVERHEAD - FRAME_HEADER);
    out.at += FRAME_OVERHEAD - FRAME_HEADER;
    const lacking = out.excerpts.length > 0
      ? replaceWithReferences(this.#arena, out, this.#frameAt)
      : 0;
    this.#lacking += lacking;
    out.view.setUint32(this.#entryAt + REFERENCED_BYTES_AT, lacking, true);
    out.view.setUint32(this.#entryAt + FRAME_LENGTH_AT, out.at - this.#frameAt, true);
    this.#entryAt = out.at;
    return out.at + SLOT_BYTES * ++this.#count >= this.#bufferBytes ? this.#spill() : undefined;
  }

  /** Drops the record that has been begun and not ended, if there is one. */
  cancel(): void {
    this.out.at = this.#entryAt;
  }

  /** Writes what is left, and returns the runs in source order. */
  async close(): Promise<Run[]> {
    if (this.#count > 0) await this.#spill();
    this.#arena.release();
    return this.#runs;
  }

  async #spill(): Promise<void> {
    const arena = this.#arena;
    const [length, count] = [this.out.at, this.#count];
    const orderAt = Math.ceil(length / SLOT_BYTES) * SLOT_BYTES;
    const windowAt = orderAt + SLOT_BYTES * count;
    arena.reserve(windowAt + WINDOW_BYTES);
    if (this.#salt) arena.put(windowAt, this.#salt);
    const salt = this.#salt && { start: windowAt, length: this.#salt.length };
    arena.sortRecords(length, salt, { start: orderAt, length: count });

    const drain = async (part: "entries" | "frames", capacity: number, sink: RunSink) => {
      for (let done = 0; done < count;) {
        const order = { start: orderAt + SLOT_BYTES * done, length: count - done };
        let taken = arena.gatherRecords(length, order, part, { start: windowAt, length: capacity });
        let bytes = arena.window(windowAt, taken.bytes);
        if (taken.count === 0) {
          // The next record does not fit the window, so write it straight from the buffer.
          const at = arena.view.getUint32(order.start, true);
          const entry = entryBytes(arena.view, at);
          const frameBytes = arena.view.getUint32(at + FRAME_LENGTH_AT, true);
          if (part === "frames") arena.sealFrame(at + entry.length, frameBytes);
          bytes = part === "entries" ? entry : arena.window(at + entry.length, frameBytes);
          taken = { count: 1, bytes: bytes.length, frameBytes };
        }
        if (part === "entries") await sink.block(bytes, taken.count, taken.frameBytes);
        else await sink.values(bytes);
        done += taken.count;
      }
    };
    const run = await writeRun(this.#target, async (sink) => {
      await drain("frames", WINDOW_BYTES, sink);
      await drain("entries", BLOCK_BYTES, sink);
    }, { sampled: !salt });
    this.#runs.push({ ...run, lacking: this.#lacking });
    this.out.at =
      this.#entryAt =
      this.#count =
      this.#lacking =
        0;
  }
}
