// Where the viewer gets statistics: from what is stored, or else from reading a small dataset.

import type { Dataset } from "../../dataset/read/dataset.ts";
import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { LruCache } from "../../platform/lru_cache.ts";
import { MiB } from "../../platform/text.ts";
import { Thread } from "../../platform/threads/thread.ts";
import { statOfFile } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import type { Statistics } from "../../workflows/statistics/statistics.ts";

export const MOST_BYTES_COMPUTED = 32 * MiB;

const computed = new LruCache<Promise<Statistics>>(8);
/** One computation runs at a time, which bounds the memory that they take. */
let queue: Promise<unknown> = Promise.resolve();
let running: Thread<string, Statistics> | undefined;
let stopped = false;

async function isSmall({ directory, splits }: Dataset): Promise<boolean> {
  let bytes = 0;
  for (const { numBytes, shards } of splits) {
    bytes += numBytes;
    // Old datasets do not record their size.
    for (const { file } of numBytes ? [] : shards) {
      if (bytes > MOST_BYTES_COMPUTED) break;
      bytes += (await statOfFile(joinLocation(directory, file))).size;
    }
  }
  return bytes <= MOST_BYTES_COMPUTED;
}

/** Runs in a thread, because the computation can block the event loop for seconds. */
async function compute({ directory }: Dataset): Promise<Statistics> {
  if (stopped) throw new ShardlineError("The server is stopping");
  const thread = running = new Thread(new URL("./statistics_worker.ts", import.meta.url));
  try {
    return await thread.call(directory);
  } finally {
    await thread.exit();
  }
}

/**
 * Lets the thread exit by itself. If the process's exit killed it, it would leave its temporary
 * folder behind.
 */
export async function stopComputing(): Promise<void> {
  stopped = true;
  await running?.exit();
  await queue;
}

/**
 * Returns `undefined` if no statistics are stored and the dataset is too large to compute them.
 * Throws if a shard is damaged.
 */
export async function statisticsFor(dataset: Dataset): Promise<Statistics | undefined> {
  const { findStatistics } = await import("../../workflows/statistics/of_dataset.ts");
  const stored = await findStatistics(dataset);
  if (stored) return stored;
  if (!await isSmall(dataset)) return undefined;
  const { stamp } = await statOfFile(joinLocation(dataset.directory, INFO_FILE));
  const key = `${stamp} ${dataset.directory}`;
  const known = computed.get(key);
  if (known) return known;
  const result = computed.set(key, queue.then(() => compute(dataset)));
  // Do not cache a failure, because the shard may be repaired.
  queue = result.then(() => {}, () => computed.delete(key));
  return result;
}
