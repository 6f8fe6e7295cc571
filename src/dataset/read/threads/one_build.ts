import { stat } from "../../../storage/bytes.ts";
import { isRemote } from "../../../storage/location.ts";
import { shardFilesOf } from "../shard.ts";
import { replacedMeanwhile } from "../snapshot.ts";
import type { ReadJob } from "./task_runner.ts";

/** Each look at a server costs a round trip, and every read there is checked by its ETag too. */
const REMOTE_PAUSE_MS = 5000;

/**
 * Passes on what was read while the dataset stayed the same. No file is held open, so one that was
 * built again would otherwise be read on.
 */
export async function* ofOneBuild<T>(job: ReadJob, outcomes: AsyncIterable<T>): AsyncGenerator<T> {
  const { directory, segments, snapshot } = job;
  // Each read is then bound to a file of the snapshot.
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
    // What looks like damage may be the new build. A server that has failed is not asked again.
    if (!isRemote(directory)) await check();
    throw error;
  }
}
