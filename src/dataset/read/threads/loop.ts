// How one loop over a reader uses its threads. In stored order from a local disk, one task both
// reads and decodes. Otherwise reads are only efficient in ranges far larger than what should be
// decoded at once, so separate tasks fetch the records.

import { MiB } from "../../../platform/text.ts";
import { isRemote } from "../../../storage/location.ts";
import type { Rows, Strings } from "../columns/column.ts";
import type { StepSpan } from "../order/order.ts";
import { RecordSelection } from "../selection.ts";
import { failIfRebuilt } from "./fail_if_rebuilt.ts";
import { fetchRecords, lacksIndex } from "./fetching.ts";
import { prefetch } from "./prefetch.ts";
import { joined, OVERFLOW, RecordQueue, type Taken } from "./record_queue.ts";
import { ReadTaskPool } from "./task_pool.ts";
import type { Decoded, ReadJob } from "./task_runner.ts";

export interface Loop {
  job: ReadJob;
  span: StepSpan;
  workers: number | undefined;
  signal: AbortSignal | undefined;
}

/** The cost of reading and verifying a record, relative to decoding it. */
const FETCHING_EFFORT = 1 / 32;

async function* withTaskPool<T>(
  { job, span, workers, signal }: Loop,
  read: (pool: ReadTaskPool, recordBytes: number) => AsyncIterable<T>,
  effort = 1,
): AsyncGenerator<T> {
  signal?.throwIfAborted();
  if (span.count === 0) return;
  const { recordBytes } = new RecordSelection(job.segments);
  const pool = new ReadTaskPool(job, workers, effort * span.count * recordBytes);
  const abort = (): unknown => pool.close();
  signal?.addEventListener("abort", abort);
  try {
    for await (const part of read(pool, recordBytes)) {
      yield part;
      signal?.throwIfAborted();
    }
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener("abort", abort);
    await pool.close();
  }
}

/** Yields the records of a loop's steps in order, with their checksums verified. */
export function readRecords(loop: Loop): AsyncGenerator<Strings> {
  return withTaskPool(loop, (pool) => fetchRecords(loop.job, pool, loop.span), FETCHING_EFFORT);
}

/**
 * Yields the examples of a loop's steps in order. Every chunk but the last has a multiple of `unit`
 * rows.
 */
export function readRows(loop: Loop, unit: number): AsyncGenerator<Rows> {
  const { job } = loop;
  return withTaskPool(loop, async function* (pool, recordBytes) {
    const readsItself = !job.order.shuffle && job.fileFormat !== "parquet" &&
      !isRemote(job.directory) && !await lacksIndex(job);
    let { span } = loop;
    let stepBytes = 2 * recordBytes;
    while (span.count > 0) {
      const queue = readsItself ? undefined : new RecordQueue(fetchRecords(job, pool, span), unit);
      const decoded = prefetch<Decoded>({
        span,
        stepBytes,
        taskBytes: () => pool.share(2 * MiB),
        mostSteps: 2 ** 14,
        fit: (_, count) => Math.max(unit, count - count % unit),
        depth: () => 2 * pool.size || 1,
        prepare(whole) {
          if (!queue) return (part) => pool.run("decode", { ...part, unit });
          const taking = queue.take(whole.count);
          return async (part) =>
            decodeTaken(pool, await taking, { ...part, unit }, part.step - whole.step);
        },
      });
      try {
        for await (const { rows, bytes } of queue ? decoded : failIfRebuilt(job, decoded)) {
          span = { step: span.step + rows.count, count: span.count - rows.count };
          stepBytes = bytes / rows.count || 1;
          yield rows;
        }
      } catch (error) {
        if ((error as Error).name !== OVERFLOW.name) throw error;
      }
    }
  });
}

/** `skipped` is the number of records in `taken` that come before this task's. */
async function decodeTaken(
  pool: ReadTaskPool,
  taken: Taken,
  task: StepSpan & { unit: number },
  skipped: number,
): Promise<Decoded> {
  const held = Math.min(task.count, taken.count - skipped);
  // If fetching failed, the complete batches before the failure are still decoded.
  const count = held < task.count ? held - held % task.unit : held;
  const { bytes, offsets } = joined(taken.parts, skipped, skipped + count);
  const records = { bytes: bytes.buffer, offsets: offsets.buffer };
  const outcome = await pool.run("decode", { ...task, count, records });
  const reachesFailure = count < task.count && outcome.count === count;
  return reachesFailure ? { ...outcome, error: taken.error } : outcome;
}
