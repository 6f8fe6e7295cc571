// Runs read tasks. The same code runs in a worker thread and in the calling thread.

import type { DictSpec } from "../../../features/spec.ts";
import { createPool } from "../../../platform/concurrency.ts";
import { type PackedError, packError } from "../../../platform/errors.ts";
import { KiB, MiB } from "../../../platform/text.ts";
import { isRemote } from "../../../storage/location.ts";
import { type Rows, type Strings, stringsIn } from "../columns/column.ts";
import { GrowingStrings } from "../columns/growing.ts";
import { layoutOf } from "../columns/layout.ts";
import { RowDecoder } from "../columns/row_decoder.ts";
import { Order, type OrderSpec, type StepSpan } from "../order/order.ts";
import {
  type RecordLocation,
  recordsBySegment,
  RecordSource,
  type ScanPosition,
  type SegmentRecords,
} from "../record_source.ts";
import { RecordSelection, type Segment } from "../selection.ts";
import { undecodable } from "../shard.ts";

/** Everything that a thread needs to know about a reader. It is plain data. */
export interface ReadJob extends RecordLocation {
  segments: Segment[];
  order: OrderSpec;
  features: DictSpec;
}

/** A job that one loop is running. */
export interface OpenJob extends ReadJob {
  /**
   * A 32-bit flag that is set when the loop exits. It is shared memory because a busy thread would
   * not see a message.
   */
  closed: SharedArrayBuffer;
}

/** Plain buffers, because Deno visits every element of a typed array that is sent to a thread. */
export type SentRecords = Record<keyof Strings, ArrayBufferLike>;

export interface Tasks {
  /** Builds the shard's index, which shuffling needs. */
  index: [Segment, undefined];
  /** Reads and checks records. */
  fetch: [StepSpan & { scanPosition?: ScanPosition }, Fetched];
  /**
   * Decodes records, reading them first unless they are given. It stops only at a multiple of
   * `unit`.
   */
  decode: [StepSpan & { unit: number; records?: SentRecords }, Decoded];
}

/** A task may do only the first steps of its span: after an error, or to bound its memory. */
export interface ReadResult {
  count: number;
  /** How much memory those steps took. */
  bytes: number;
  error?: PackedError;
}

export interface Fetched extends ReadResult {
  records: Strings;
  scanPosition?: ScanPosition;
}

export interface Decoded extends ReadResult {
  rows: Rows;
}

/**
 * Memory limits for one task. They are far above the target task size, so only a sudden series of
 * large examples reaches them.
 */
const [MOST_FETCHED, MOST_DECODED] = [64 * MiB, 16 * MiB];
const SHARDS_AT_ONCE = 6;

export class TaskRunner {
  readonly #job: ReadJob;
  readonly #selection: RecordSelection;
  readonly #order: Order;
  readonly #source: RecordSource;
  #decoder: RowDecoder | undefined;
  readonly #closed: Int32Array;
  /** The decoder serves one task at a time. */
  readonly #inTurn = createPool(1);

  constructor(job: OpenJob) {
    this.#job = job;
    this.#selection = new RecordSelection(job.segments);
    this.#order = new Order(job.order);
    this.#source = new RecordSource(job, () => this.checkOpen());
    this.#closed = new Int32Array(job.closed);
  }

  checkOpen(): void {
    if (Atomics.load(this.#closed, 0)) throw new Error("The read loop has exited");
  }

  async index(segment: Segment): Promise<undefined> {
    await this.#source.indexed(segment);
  }

  async *#read(
    parts: Iterable<SegmentRecords>,
    scanPosition?: ScanPosition,
  ): AsyncGenerator<Uint8Array[]> {
    for (const part of parts) yield* this.#source.read(part, scanPosition);
  }

  #readInOrder(
    span: StepSpan,
    scanPosition = this.#newScanPosition(),
  ): AsyncGenerator<Uint8Array[]> {
    return this.#read(recordsBySegment(this.#selection, this.#order.indicesOf(span)), scanPosition);
  }

  #newScanPosition(): ScanPosition {
    return { file: "", record: 0, byte: 0, reach: 2 * this.#job.order.worldSize };
  }

  #newBuffer(count: number): GrowingStrings {
    return new GrowingStrings(
      count,
      Math.min(1.1 * count * this.#selection.recordBytes, MOST_FETCHED),
    );
  }

  async fetch(task: Tasks["fetch"][0]): Promise<Fetched> {
    if (this.#job.order.shuffle) return this.#fetchShuffled(task);
    const scanPosition = task.scanPosition ? { ...task.scanPosition } : this.#newScanPosition();
    const out = this.#newBuffer(task.count);
    let error;
    try {
      for await (const records of this.#readInOrder(task, scanPosition)) {
        for (const record of records) out.add(record);
        if (out.bytes > MOST_FETCHED) break;
      }
    } catch (thrown) {
      error = packError(thrown);
    }
    return { count: out.length, bytes: out.bytes, records: out.filled(), scanPosition, error };
  }

  /**
   * Reads in stored order, which is cheaper, and then rearranges the records into shuffled order.
   */
  async #fetchShuffled(span: StepSpan): Promise<Fetched> {
    const indices = this.#order.indicesOf(span);
    // Padding, or the next epoch, may ask for a record again.
    const sorted = indices.toSorted().filter((index, i, all) => index !== all[i - 1]);
    const held = this.#newBuffer(sorted.length);
    const places = new Map<number, number>();
    // Never stop early within a single window: half of it would need as many reads as all of it.
    const mayStop = span.count > this.#order.restOfWindow(span.step);
    const stop = new AbortController();
    let error: PackedError | undefined;

    const hold = async (part: SegmentRecords): Promise<void> => {
      const { numbers, segment } = part;
      let i = 0;
      for await (const records of this.#source.read(part)) {
        for (const record of records) {
          places.set(numbers[i++]! + segment.start - segment.from, held.length);
          held.add(record);
        }
        if (mayStop && held.bytes > MOST_FETCHED) return stop.abort();
      }
    };
    const pool = createPool(isRemote(this.#job.directory) ? SHARDS_AT_ONCE : 1, stop.signal);
    await Promise.all(
      Array.from(
        recordsBySegment(this.#selection, sorted),
        (part) =>
          pool(() => hold(part)).catch((thrown) => {
            if (!stop.signal.aborted) error = packError(thrown);
            stop.abort();
          }),
      ),
    );

    const { bytes, offsets } = held.filled();
    const out = new GrowingStrings(span.count, held.bytes);
    for (const index of indices) {
      const place = places.get(index);
      if (place === undefined || place >= held.length) break;
      out.add(bytes, offsets[place], offsets[place + 1]);
    }
    return { count: out.length, bytes: out.bytes, records: out.filled(), error };
  }

  decode(task: Tasks["decode"][0]): Promise<Decoded> {
    return this.#inTurn(async () => {
      const { step, count, unit, records } = task;
      const given = records &&
        {
          bytes: new Uint8Array(records.bytes),
          offsets: new Int32Array(records.offsets, 0, count + 1),
        };
      const decoder = this.#decoder ??= new RowDecoder(layoutOf(this.#job.features));
      // Check memory only every 16 KiB. Summing the column sizes after each small example would
      // cost as much as decoding it.
      let [stored, nextCheck] = [0, 0];
      const outcome = (done: number, error?: PackedError): Decoded => {
        const bytes = stored + decoder.bytes;
        return { count: done, bytes, rows: decoder.finish(done), error };
      };
      decoder.start(count);
      try {
        for await (const batch of given ? [stringsIn(given)] : this.#readInOrder(task)) {
          for (const record of batch) {
            decoder.add(record);
            stored += record.length;
            if (stored < nextCheck || decoder.count % unit !== 0) continue;
            this.checkOpen();
            if (decoder.bytes > MOST_DECODED) return outcome(decoder.count);
            nextCheck = stored + 16 * KiB;
          }
        }
        return outcome(count);
      } catch (error) {
        const failed = Math.min(decoder.count, count - 1);
        const [part] = recordsBySegment(
          this.#selection,
          this.#order.indicesOf({ step: step + failed, count: 1 }),
        );
        const cause = undecodable(
          error,
          this.#source.locationOf(part!.segment),
          part!.numbers[0]!,
        );
        return outcome(decoder.count - decoder.count % unit, packError(cause));
      }
    });
  }
}
