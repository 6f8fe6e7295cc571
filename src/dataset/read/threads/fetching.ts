// Divides a reader's steps into tasks that fetch records.

import { createPool } from "../../../platform/concurrency.ts";
import { MiB } from "../../../platform/text.ts";
import { stat } from "../../../storage/bytes.ts";
import { isRemote } from "../../../storage/location.ts";
import type { Strings } from "../columns/column.ts";
import { Order, type StepSpan } from "../order/order.ts";
import { RecordSelection, type Segment } from "../selection.ts";
import { shardFilesOf } from "../shard.ts";
import { failIfRebuilt } from "./fail_if_rebuilt.ts";
import { type Prefetch, prefetch } from "./prefetch.ts";
import type { ReadTaskPool } from "./task_pool.ts";
import type { Fetched, ReadJob } from "./task_runner.ts";

/** How many tasks to keep in flight, to hide a remote store's latency. */
const REMOTE_TASKS = 8;

type Fetch = (span: StepSpan) => Promise<Fetched>;
type Strategy = Pick<Prefetch<Fetched>, "fit" | "depth"> & { fetch: Fetch };

interface Context {
  job: ReadJob;
  pool: ReadTaskPool;
  order: Order;
  selection: RecordSelection;
  unindexed: boolean;
  /** How many tasks can usefully run at once. */
  width(): number;
}

/** TFDS writes TFRecord shards without an index. */
export async function lacksIndex({ directory, fileFormat, segments }: ReadJob): Promise<boolean> {
  return fileFormat === "tfrecord" &&
    !await stat(shardFilesOf(directory, segments[0]!.file).offsets);
}

/** Each task reads from one shard only, so that small shards are opened in parallel. */
function inStoredOrder({ job, pool, order, selection, unindexed, width }: Context): Strategy {
  const indexAt = (step: number): number => order.indicesOf({ step, count: 1 })[0]!;
  let last: { segment: Segment; index: number; outcome: Promise<Fetched> } | undefined;
  return {
    depth: width,
    fit(step, count) {
      const index = indexAt(step);
      const { start, from, to } = selection.segmentAt(index);
      return Math.min(count, Math.ceil((start + to - from - index) / job.order.worldSize));
    },
    fetch(span) {
      const index = indexAt(span.step);
      const segment = selection.segmentAt(index);
      // Without an index, this task's start offset is only known once the previous task has
      // finished.
      const outcome = unindexed && last?.segment === segment && last.index < index
        ? last.outcome.then(({ scanPosition }) => pool.run("fetch", { ...span, scanPosition }))
        : pool.run("fetch", span);
      last = { segment, index, outcome };
      return outcome;
    },
  };
}

function shuffled({ job, pool, order, selection, unindexed, width }: Context): Strategy {
  const files = new Set(job.segments.map(({ file }) => file));
  const scans = new Map<string, Promise<unknown>>();
  const failed = new AbortController();
  const inTurn = createPool(width(), failed.signal);

  /** The first remote tasks make few reads, so that the first example arrives quickly. */
  let reads = isRemote(job.directory) ? 8 : Infinity;

  /** Indexes each shard once. If the fetch tasks did this, every thread would scan every shard. */
  async function indexShards(span: StepSpan): Promise<void> {
    const needed = new Set(
      Array.from(order.indicesOf(span), (index) => selection.segmentAt(index)),
    );
    await Promise.all(Array.from(needed, (segment) => {
      const { file } = segment;
      const scan = scans.get(file) ??
        inTurn(() => pool.run("index", segment)).then(
          () => files.delete(file),
          (error) => failed.abort(error),
        );
      scans.set(file, scan);
      return scan;
    }));
    failed.signal.throwIfAborted();
  }

  return {
    // A task reads from several shards at once, and may hold a whole window.
    depth: () => Math.max(pool.size, isRemote(job.directory) ? 3 : 1),
    fit(step, wanted) {
      const { blockSize = 1, windowSize } = job.order.shuffle!;
      const count = Math.min(wanted, Math.floor(reads *= 1.25) * blockSize);
      if (!windowSize) return count;
      // Whole windows, and no more steps than were asked for unless one window has more.
      let steps = order.restOfWindow(step);
      while (step + steps < order.length && steps + order.restOfWindow(step + steps) <= count) {
        steps += order.restOfWindow(step + steps);
      }
      return steps;
    },
    async fetch(span) {
      if (unindexed && files.size > 0) await indexShards(span);
      return pool.run("fetch", span);
    },
  };
}

/** Yields the records of a span of steps in order, with their checksums verified. */
export async function* fetchRecords(
  job: ReadJob,
  pool: ReadTaskPool,
  span: StepSpan,
): AsyncGenerator<Strings> {
  const selection = new RecordSelection(job.segments);
  const { fetch, ...strategy } = (job.order.shuffle ? shuffled : inStoredOrder)({
    job,
    pool,
    order: new Order(job.order),
    selection,
    unindexed: await lacksIndex(job),
    width: () => Math.max(pool.size, isRemote(job.directory) ? REMOTE_TASKS : 1),
  });
  const fetched = prefetch({
    ...strategy,
    span,
    stepBytes: selection.recordBytes,
    taskBytes: () => pool.share(8 * MiB),
    mostSteps: 2 ** 16,
    prepare: () => fetch,
  });
  for await (const { records } of failIfRebuilt(job, fetched)) yield records;
}
