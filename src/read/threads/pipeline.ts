// How one loop over a reader uses its threads.
//
// In stored order from a disk, one task reads and decodes. Otherwise reading pays only in stretches
// far larger than what should be decoded at once, so records are fetched by tasks of their own.

import { ShardlineError } from "../../base/errors.ts";
import { createPool } from "../../base/pool.ts";
import { displayPath, MiB } from "../../base/text.ts";
import { stat } from "../../store/bytes.ts";
import { isRemote } from "../../store/location.ts";
import type { Rows, Strings } from "../columns/column.ts";
import { Order, type Span } from "../order/order.ts";
import { Selection } from "../selection.ts";
import { shardFilesOf } from "../shard.ts";
import { Crew } from "./crew.ts";
import { prefetch } from "./prefetch.ts";
import { joined, OVERFLOW, RecordQueue, type Taken } from "./record_queue.ts";
import type { Decoded, Fetched, ReadJob } from "./task_runner.ts";

const DECODE = { taskBytes: 2 * MiB, mostSteps: 2 ** 14 };
const FETCH = { taskBytes: 8 * MiB, mostSteps: 2 ** 16 };

export interface Loop {
  job: ReadJob;
  span: Span;
  workers: number | undefined;
}

class Pipeline {
  readonly crew: Crew;
  readonly #loop: Loop;
  readonly #recordBytes: number;

  constructor(loop: Loop) {
    this.#loop = loop;
    this.#recordBytes = new Selection(loop.job.segments).recordBytes;
    this.crew = new Crew(loop.job, loop.workers, loop.span.count * this.#recordBytes);
  }

  /** TFDS writes TFRecord shards without an index. */
  async #lacksIndex(): Promise<boolean> {
    const { directory, fileFormat, segments } = this.#loop.job;
    return fileFormat === "tfrecord" &&
      !await stat(shardFilesOf(directory, segments[0]!.file).offsets);
  }

  /** No file is held open, so a dataset that was built again would be read on as if it were one. */
  async *#ofOneBuild<T>(outcomes: AsyncIterable<T>): AsyncGenerator<T> {
    const { directory, segments } = this.#loop.job;
    const { location } = shardFilesOf(directory, segments[0]!.file);
    const before = (await stat(location))?.stamp;
    async function check(): Promise<void> {
      if ((await stat(location))?.stamp === before) return;
      throw new ShardlineError(
        `Cannot read ${displayPath(directory)}: it was replaced or removed while it was read`,
      );
    }
    try {
      for await (const outcome of outcomes) {
        await check();
        yield outcome;
      }
    } catch (error) {
      // What looks like damage may be the new build. A server that has failed is not asked again.
      if (!isRemote(directory)) await check();
      throw error;
    }
  }

  /** Left to the tasks that need them, every thread would scan every shard. */
  async #indexShards(): Promise<void> {
    const failed = new AbortController();
    const pool = createPool(Math.max(1, this.crew.size), failed.signal);
    const { segments } = this.#loop.job;
    const once = new Map(segments.map(({ file }, segment) => [file, segment]));
    await Promise.all(
      Array.from(once.values(), (segment) => pool(() => this.crew.run("index", { segment }))),
    ).finally(() => failed.abort());
  }

  async *records(span: Span): AsyncGenerator<Strings> {
    const { job } = this.#loop;
    const order = new Order(job.order);
    const lacksIndex = await this.#lacksIndex();
    if (lacksIndex && job.order.shuffle) await this.#indexShards();
    const followsTrail = lacksIndex && !job.order.shuffle;
    let last: Promise<Fetched | undefined> = Promise.resolve(undefined);
    const fetch = (part: Span): Promise<Fetched> => {
      if (!followsTrail) return this.crew.run("fetch", part);
      const next = last.then((before) => this.crew.run("fetch", { ...part, trail: before?.trail }));
      last = next;
      return next;
    };
    const fetched = prefetch({
      ...FETCH,
      span,
      stepBytes: this.#recordBytes,
      fit: (step, count) => {
        if (!job.order.shuffle?.windowSize) return count;
        // Whole windows, and no more than were asked for unless one is larger.
        let steps = order.restOfWindow(step);
        while (step + steps < order.length && steps + order.restOfWindow(step + steps) <= count) {
          steps += order.restOfWindow(step + steps);
        }
        return steps;
      },
      depth: () => Math.max(this.crew.size, isRemote(job.directory) ? 3 : 1),
      prepare: () => fetch,
    });
    for await (const { records } of this.#ofOneBuild(fetched)) yield records;
  }

  async *rows(unit: number): AsyncGenerator<Rows> {
    const { job } = this.#loop;
    const readsItself = !job.order.shuffle && job.fileFormat !== "parquet" &&
      !isRemote(job.directory) && !await this.#lacksIndex();
    let { step, count } = this.#loop.span;
    let stepBytes = 2 * this.#recordBytes;
    while (count > 0) {
      const queue = readsItself ? undefined : new RecordQueue(this.records({ step, count }), unit);
      const decoded = prefetch<Decoded>({
        ...DECODE,
        span: { step, count },
        stepBytes,
        fit: (_, count) => Math.max(unit, count - count % unit),
        depth: () => 2 * this.crew.size || 1,
        prepare: (whole) => {
          if (!queue) return (part) => this.crew.run("decode", { ...part, unit });
          const taking = queue.take(whole.count);
          return async (part) =>
            this.#decodeTaken(await taking, part, part.step - whole.step, unit);
        },
      });
      try {
        for await (const { rows, bytes } of queue ? decoded : this.#ofOneBuild(decoded)) {
          [step, count, stepBytes] = [
            step + rows.count,
            count - rows.count,
            bytes / rows.count || 1,
          ];
          yield rows;
        }
      } catch (error) {
        if ((error as Error).name !== OVERFLOW.name) throw error;
      }
    }
  }

  async #decodeTaken(taken: Taken, part: Span, skipped: number, unit: number): Promise<Decoded> {
    const held = Math.min(part.count, taken.count - skipped);
    // The whole batches before a failure are still decoded.
    const count = held < part.count ? held - held % unit : held;
    const { bytes, offsets } = joined(taken.parts, skipped, skipped + count);
    const records = { bytes: bytes.buffer, offsets: offsets.buffer };
    const outcome = await this.crew.run("decode", { step: part.step, count, unit, records });
    const reachesFailure = count < part.count && outcome.count === count;
    return reachesFailure ? { ...outcome, error: taken.error } : outcome;
  }
}

async function* run<T>(
  loop: Loop,
  read: (pipeline: Pipeline) => AsyncIterable<T>,
): AsyncGenerator<T> {
  if (loop.span.count === 0) return;
  const pipeline = new Pipeline(loop);
  try {
    yield* read(pipeline);
  } finally {
    await pipeline.crew.close();
  }
}

/** The checked records of a loop's steps, in order. */
export function readRecords(loop: Loop): AsyncGenerator<Strings> {
  return run(loop, (pipeline) => pipeline.records(loop.span));
}

/** The examples of a loop's steps, in order. All but the last lot is a multiple of `unit`. */
export function readRows(loop: Loop, unit: number): AsyncGenerator<Rows> {
  return run(loop, (pipeline) => pipeline.rows(unit));
}
