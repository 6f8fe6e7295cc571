import type { RecordBatch } from "apache-arrow";
import type { Decoder, Example } from "../../features/decoder.ts";
import type { DictSpec } from "../../features/spec.ts";
import { viewOf } from "../../features/view.ts";
import type { DatasetInfo } from "../../outputs/tfds/metadata.ts";
import { UsageError } from "../../platform/errors.ts";
import { checkChoice, checkCount, checkOptionNames } from "../../platform/options.ts";
import { MiB } from "../../platform/text.ts";
import type { Batch, BatchOptions } from "./batch.ts";
import { type Rows, sliceRows, stringsIn } from "./columns/column.ts";
import { type DictLayout, IMAGE_EXPANSION, layoutOf, leavesIn } from "./columns/layout.ts";
import { batchOf, exampleAt } from "./columns/values.ts";
import { checkReadOptions, type ReadOptions } from "./options.ts";
import { Order, type StepSpan } from "./order/order.ts";
import { normaliseShuffle } from "./order/shuffle.ts";
import { placeOf, type ReaderState, type StateBasis, stateBasis } from "./order/state.ts";
import { type RecordLocation, recordsBySegment, RecordSource } from "./record_source.ts";
import { RecordSelection, segmentsOf } from "./selection.ts";
import { datasetDecoder, decodeRecord } from "./shard.ts";
import { defaultSplit, slicesOf } from "./splits.ts";
import { type Loop, readRecords, readRows } from "./threads/loop.ts";

/**
 * Reads examples of a dataset, in an order that depends only on the options. Each loop over the
 * reader, or over what its methods return, starts from the beginning.
 */
export interface Reader<T = Example> extends AsyncIterable<T> {
  /** How many examples a loop yields. It may be infinite. */
  readonly numExamples: number;
  /**
   * Columns of `size` examples. A batch may hold the end of one epoch and the start of the next.
   */
  batches<Columns = Batch<T>>(
    size: number,
    options?: BatchOptions,
  ): AsyncGenerator<Columns, void, undefined>;
  /** Record batches of `size` rows, by default of about a megabyte. */
  arrow(size?: number, options?: BatchOptions): AsyncGenerator<RecordBatch, void, undefined>;
  /**
   * The serialised `tf.train.Example`s, with checksums verified. They are views of large buffers.
   */
  records(): AsyncGenerator<Uint8Array, void, undefined>;
  /** The example that a loop yields at this index, from 0. */
  get(index: number): Promise<T>;
  /**
   * The position of the latest loop, after the last example that it yielded. Read-ahead is ignored.
   */
  state(): ReaderState;
}

export interface ReaderSource extends RecordLocation {
  info: DatasetInfo;
  features: DictSpec;
}

const MAX_BATCH = 2 ** 24;
const MAX_ARROW_ROWS = 8192;

export class DatasetReader<T = Example> implements Reader<T> {
  readonly numExamples: number;
  /** The features that are read, and the form of their values. */
  readonly features: DictSpec;
  readonly layout: DictLayout;
  readonly #selection: RecordSelection;
  readonly #order: Order;
  readonly #basis: StateBasis;
  readonly #loop: Loop;
  /** The next step of the latest loop, and whether the loop has ended. */
  #progress: { step: number; ended?: boolean };
  #single: { source: RecordSource; decoder: Decoder } | undefined;

  constructor({ info, features, ...home }: ReaderSource, options: ReadOptions) {
    checkReadOptions(options);
    const { split = defaultSplit(info), epochs = 1, rank = 0, worldSize = 1 } = options;
    const { remainder = "keep", state, skip = 0, limit = Infinity, workers, signal } = options;
    const { shuffle: asked = false } = options;
    const shuffle = asked === false ? undefined : normaliseShuffle(asked);
    this.features = viewOf(features, options);
    this.layout = layoutOf(this.features);
    const slices = slicesOf(info, split);
    const segments = segmentsOf(slices);
    const { size } = this.#selection = new RecordSelection(segments);
    this.#basis = stateBasis(info, split, slices, shuffle);
    const start = state === undefined
      ? { epoch: 0, position: 0 }
      : placeOf(state, this.#basis, { size, epochs });
    const order = { size, shuffle, epochs, rank, worldSize, remainder, start };
    const { length } = this.#order = new Order(order);
    const step = Math.min(skip, length);
    this.numExamples = Math.min(limit, length - step);
    const job = { ...home, segments, order, features: this.features };
    this.#loop = { job, span: { step, count: this.numExamples }, workers, signal };
    this.#progress = { step };
  }

  state(): ReaderState {
    const { step, ended } = this.#progress;
    // Otherwise, a rank with no example in the last step would report a position before that step.
    const isOver = ended && step === this.#order.length;
    return structuredClone({
      ...this.#basis,
      ...isOver ? this.#order.end : this.#order.placeAt(step),
    });
  }

  #restart(): { step: number; ended?: boolean } {
    return this.#progress = { step: this.#loop.span.step };
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T, void, undefined> {
    const progress = this.#restart();
    for await (const rows of readRows(this.#loop, 1)) {
      const at = exampleAt(this.layout, rows);
      for (let i = 0; i < rows.count; i++) {
        progress.step++;
        yield at(i) as T;
      }
    }
    progress.ended = true;
  }

  async *records(): AsyncGenerator<Uint8Array, void, undefined> {
    const progress = this.#restart();
    for await (const records of readRecords(this.#loop)) {
      for (const record of stringsIn(records)) {
        progress.step++;
        yield record;
      }
    }
    progress.ended = true;
  }

  batches<Columns = Batch<T>>(
    size: number,
    options: BatchOptions = {},
  ): AsyncGenerator<Columns, void, undefined> {
    const span = this.#batchSpan("batches", size ?? null, options);
    return this.#inBatches(span, size, () => (rows) => batchOf(this.layout, rows) as Columns);
  }

  arrow(
    size = this.#arrowRows(),
    options: BatchOptions = {},
  ): AsyncGenerator<RecordBatch, void, undefined> {
    return this.#inBatches(this.#batchSpan("arrow", size, options), size, async () => {
      const { recordBatchOf, schemaOf } = await import("./columns/arrow.ts");
      const schema = schemaOf(this.layout);
      return (rows) => recordBatchOf(this.layout, schema, rows);
    });
  }

  #arrowRows(): number {
    const { recordBytes } = this.#selection;
    const bytes = leavesIn(this.layout).reduce((sum, { spec, dtype, varies, width, lengths }) => {
      const isOpen = spec.kind === "image" && dtype !== "bytes" && (varies || lengths.length > 0);
      return sum + width + (isOpen ? IMAGE_EXPANSION * recordBytes : 0);
    }, recordBytes);
    return Math.min(MAX_ARROW_ROWS, Math.ceil(MiB / bytes));
  }

  #batchSpan(owner: string, size: number, options: BatchOptions): StepSpan {
    checkCount("The size of a batch", size, 1, MAX_BATCH);
    checkOptionNames(owner, options, ["dropRemainder"]);
    checkChoice("dropRemainder", options.dropRemainder, [true, false]);
    const { step, count } = this.#loop.span;
    return { step, count: options.dropRemainder ? count - (count % size || 0) : count };
  }

  async *#inBatches<Output>(
    span: StepSpan,
    size: number,
    prepare: () => ((rows: Rows) => Output) | Promise<(rows: Rows) => Output>,
  ): AsyncGenerator<Output, void, undefined> {
    const progress = this.#restart();
    const leaves = leavesIn(this.layout);
    const convert = await prepare();
    for await (const rows of readRows({ ...this.#loop, span }, size)) {
      for (let from = 0; from < rows.count; from += size) {
        const part = sliceRows(rows, leaves, from, Math.min(from + size, rows.count));
        const batch = convert(part);
        progress.step += part.count;
        yield batch;
      }
    }
    progress.ended = true;
  }

  async get(index: number): Promise<T> {
    if (this.numExamples === 0) {
      throw new UsageError("Cannot get an example: the reader is empty");
    }
    checkCount("index", index ?? null, 0, this.numExamples - 1);
    const { job, span } = this.#loop;
    const { source, decoder } = this.#single ??= {
      source: new RecordSource(job),
      decoder: datasetDecoder(this.features),
    };
    const indices = this.#order.indicesOf({ step: span.step + index, count: 1 });
    const records = recordsBySegment(this.#selection, indices).next().value!;
    const location = source.locationOf(records.segment);
    let example;
    for await (const [record] of source.read(records)) {
      example = decodeRecord(decoder, record!, location, records.numbers[0]!);
    }
    return example as T;
  }
}
