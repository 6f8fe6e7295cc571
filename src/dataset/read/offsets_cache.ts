// Offsets for TFRecord shards that came without any. They are kept outside the dataset.

import { FRAME_OVERHEAD } from "../../formats/tfrecord/frames.ts";
import { writeOffsets } from "../../formats/tfrecord/offsets.ts";
import { digest, uniqueName } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { isRemote, joinLocation, storeFor } from "../../storage/location.ts";
import { readShard } from "./shard.ts";

/** It has the version of the format in its name. */
const FOLDER = "offsets-v1";

/** Where the offsets of a shard are, or would be. A shard that changes gets another place. */
export function cachedOffsets(cacheDir: string, shard: string, stamp: string): string {
  // A URL's credentials and signature change, and its file does not.
  const name = isRemote(shard) ? displayPath(shard) : shard;
  return joinLocation(cacheDir, FOLDER, digest([name, stamp]).slice(0, 32));
}

/** Reads a shard through and writes its offsets. Several processes may do so at once. */
export async function scanOffsets(
  { location, offsets }: { location: string; offsets: string },
  expected: number,
  checkWanted: () => void,
): Promise<void> {
  const draft = `${offsets}.${uniqueName()}.draft`;
  let scanning = false;
  try {
    await writeOffsets(draft, async (add) => {
      scanning = true;
      for await (const records of readShard(location, expected)) {
        checkWanted();
        for (const { length } of records) {
          const busy = add(length + FRAME_OVERHEAD);
          if (busy) await busy;
        }
      }
    });
  } catch (error) {
    if (scanning || !(error instanceof ShardlineError)) throw error;
    throw new ShardlineError(
      `${error.message}. Shuffling and seeking in shards that TFDS wrote need a cache: ` +
        "name a folder in SHARDLINE_CACHE_DIR",
    );
  }
  await storeFor(draft).move(draft, offsets);
}
