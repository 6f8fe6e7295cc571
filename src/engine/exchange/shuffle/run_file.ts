import { LruCache } from "../../../platform/lru_cache.ts";
import { KiB, MiB } from "../../../platform/text.ts";
import { readExactly, readRange } from "../../../storage/bytes.ts";
import { isDistant } from "../../../storage/location.ts";

/** One of a run's two files. It never changes, since its name is unique to its attempt. */
export interface RunFile {
  location: string;
  size: number;
}

const SMALL_BYTES = 256 * KiB;
const small = new LruCache<Uint8Array>(16 * MiB, (bytes) => bytes.length + KiB);

/** Every task of a merge reads a part of every run, so small remote runs are cached whole. */
export async function readRunFile(
  { location, size }: RunFile,
  offset: number,
  target: Uint8Array,
): Promise<void> {
  if (size > SMALL_BYTES || offset + target.length > size || !isDistant(location)) {
    return await readExactly(location, offset, target);
  }
  const whole = small.get(location) ?? small.set(location, await readRange(location, 0, size));
  target.set(whole.subarray(offset, offset + target.length));
}
