import { stat } from "../../../storage/bytes.ts";
import { isRemote } from "../../../storage/location.ts";
import { shardFilesOf } from "../shard.ts";
import { replacedMeanwhile } from "../snapshot.ts";
import type { ReadJob } from "./task_runner.ts";

/**
 * The interval between checks of a remote dataset. Each check costs a round trip, and remote reads
 * are also validated by their ETag.
 */
const REMOTE_PAUSE_MS = 5000;

/**
 * Yields `outcomes`, and throws if the dataset is rebuilt meanwhile. No file is held open, so the
 * reader would otherwise continue in the new build.
 */
export async function* failIfRebuilt<T>(
  job: ReadJob,
  outcomes: AsyncIterable<T>,
): AsyncGenerator<T> {
  const { directory, segments, snapshot } = job;
  // With a snapshot, each read already checks that its file is unchanged.
  if (snapshot) return yield* outcomes;
  const { location } = shardFilesOf(directory, segments[0]!.file);
  const pauseMs = isRemote(directory) ? REMOTE_PAUSE_MS : 0;
  const before = (await stat(location))?.stamp;
  let due = performance.now() + pauseMs;
  async function check(): Promise<void> {
    if (performance.now() < due) return;
    due = performance.now() + pauseMs;
    if ((await stat(location))?.stamp !== before) throw replacedMeanwhile(directory);
  }
  try {
    for await (const outcome of outcomes) {
      await check();
      yield outcome;
    }
  } catch (error) {
    // A read error may be caused by a rebuild. A server that has just failed is not asked again.
    if (!isRemote(directory)) await check();
    throw error;
  }
}
