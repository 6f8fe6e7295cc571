// Offsets for TFRecord shards that came without any. They are kept outside the dataset.

import { FRAME_OVERHEAD } from "../../formats/tfrecord/frames.ts";
import { writeOffsets } from "../../formats/tfrecord/offsets.ts";
import { digest, uniqueName } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { isRemote, joinLocation, storeFor } from "../../storage/location.ts";
import { readShard } from "./shard.ts";

/** The folder's name includes the version of the format. */
const FOLDER = "offsets-v1";

/** The cache path for a shard's offsets, which may not exist yet. It changes if the shard does. */
export function cachedOffsets(cacheDir: string, shard: string, stamp: string): string {
  // Ignore a URL's credentials and signature, which can change while the file stays the same.
  const name = isRemote(shard) ? displayPath(shard) : shard;
  return joinLocation(cacheDir, FOLDER, digest([name, stamp]).slice(0, 32));
}

/** Reads a whole shard and writes its offsets. Several processes may do so at once. */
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
