// A spool stores a task's elements in their original order, for later stages. It is one file of
// blocks. A block is a TFRecord frame of elements for one output, each preceded by its origin.

import type { GroupStore } from "../../data/group.ts";
import { ValueReader } from "../../data/value_reader.ts";
import { MAX_VALUE_BYTES, ValueWriter } from "../../data/value_writer.ts";
import { FRAME_HEADER, FRAME_OVERHEAD } from "../../formats/tfrecord/frames.ts";
import { KiB, MiB } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { ByteWriter } from "../../platform/wasm/byte_writer.ts";
import { readExactly } from "../../storage/bytes.ts";
import { storeFor } from "../../storage/location.ts";
import type { Writer } from "../../storage/store.ts";
import { bytesPerPiece } from "../plan/piece_size.ts";
import type { Emit } from "../steps/feed.ts";
import { damagedWork, type RunFolder, type RunTarget } from "./shuffle/run.ts";

/**
 * Later stages are split into tasks at block boundaries, so block sizes must not depend on the
 * memory budget.
 */
const [SMALLEST_BLOCK, LARGEST_BLOCK] = [64 * KiB, 8 * MiB];
const FOOTER = FRAME_OVERHEAD - FRAME_HEADER;

export interface Block {
  output: number;
  at: number;
  bytes: number;
  count: number;
}

export interface Spool {
  /** Relative to the job's folder. A spool without blocks has no file. */
  name: string;
  blocks: Block[];
}

export class SpoolWriter {
  readonly #arena = Arena.take();
  readonly #out = new ByteWriter(this.#arena, MAX_VALUE_BYTES);
  readonly #values: ValueWriter;
  readonly #target: RunTarget;
  readonly #spool: Spool = { name: "", blocks: [] };
  #writer: Writer | undefined;
  #written = 0;
  #flushAt = SMALLEST_BLOCK;
  /** The buffered elements, as segments of consecutive elements that go to the same output. */
  #segments: Block[] = [];

  constructor(target: RunTarget, groups?: GroupStore) {
    this.#target = target;
    this.#values = new ValueWriter(this.#out, groups);
    this.#out.at = FRAME_HEADER;
  }

  /** Behaves like an `Emit`. Throws, and stores nothing, if the value cannot be serialised. */
  add(value: unknown, input: number, position: number, output = 0): Promise<void> | undefined {
    const out = this.#out;
    const at = out.at;
    out.startRecord();
    try {
      this.#values.write(input);
      this.#values.write(position);
      this.#values.write(value);
    } catch (error) {
      out.at = at;
      throw error;
    }
    let segment = this.#segments.at(-1);
    if (segment?.output !== output) {
      this.#segments.push(segment = { output, at, bytes: 0, count: 0 });
    }
    segment.bytes += out.at - at;
    segment.count++;
    return out.at >= this.#flushAt ? this.#flush() : undefined;
  }

  async #flush(): Promise<void> {
    const arena = this.#arena;
    if (!this.#writer) {
      const name = this.#spool.name = `${this.#target.newName([".spool"])}.spool`;
      const location = this.#target.locate(name);
      this.#writer = await storeFor(location).write(location);
    }
    const byOutput = Map.groupBy(this.#segments, ({ output }) => output);
    for (const [output, segments] of byOutput) {
      // With a single output, the elements already follow the space reserved for the header, so no
      // copy is needed.
      const start = byOutput.size === 1 ? 0 : this.#out.at;
      const bytes = segments.reduce((sum, segment) => sum + segment.bytes, FRAME_OVERHEAD);
      const frame = arena.window(start, bytes);
      let [to, count] = [start + FRAME_HEADER, 0];
      for (const segment of segments) {
        if (start > 0) arena.bytes.copyWithin(to, segment.at, segment.at + segment.bytes);
        to += segment.bytes;
        count += segment.count;
      }
      arena.sealFrame(start, bytes);
      await this.#writer.write(frame);
      this.#spool.blocks.push({ output, at: this.#written, bytes, count });
      this.#written += bytes;
    }
    this.#segments = [];
    this.#out.at = FRAME_HEADER;
    this.#flushAt = Math.min(bytesPerPiece(this.#written) / 2, LARGEST_BLOCK);
  }

  async close(): Promise<Spool> {
    if (this.#segments.length > 0) await this.#flush();
    await this.#writer?.close();
    this.#arena.release();
    return this.#spool;
  }

  async abort(): Promise<void> {
    await this.#writer?.abort();
  }
}

export function sizeOf(blocks: readonly Block[]): { count: number; bytes: number } {
  const total = { count: 0, bytes: 0 };
  for (const { count, bytes } of blocks) {
    total.count += count;
    total.bytes += bytes;
  }
  return total;
}

/** Emits the elements of the given blocks, with the origins that they were written with. */
export function readSpools(
  spools: readonly Spool[],
  { folder, groups }: { folder: RunFolder; groups?: GroupStore },
  emit: Emit<unknown>,
): Promise<void> {
  return Arena.borrow(async (arena) => {
    for (const { name, blocks } of spools) {
      for (const { at, bytes } of blocks) {
        const location = folder.locate(name);
        const frame = arena.window(0, bytes);
        await readExactly(location, at, frame);
        if (arena.checkFrames(0, bytes).bytes !== bytes) throw damagedWork(location);
        const reader = new ValueReader(frame, groups);
        for (reader.at = FRAME_HEADER; reader.at < bytes - FOOTER;) {
          const input = reader.read() as number;
          const position = reader.read() as number;
          const busy = emit(reader.read(), input, position);
          if (busy) await busy;
        }
      }
    }
  });
}
