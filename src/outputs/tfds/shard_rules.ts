import { GiB, MiB } from "../../platform/text.ts";

/** By default 64 MiB and 1 GiB. */
export interface ShardSizes {
  minShardBytes?: number;
  maxShardBytes?: number;
}

/** TFDS's number of shards for a split. `framedBytes` includes 16 bytes of framing per example. */
export function shardCount(framedBytes: number, examples: number, sizes: ShardSizes = {}): number {
  const { minShardBytes = 64 * MiB, maxShardBytes = GiB } = sizes;
  const most = Math.floor(framedBytes / minShardBytes);
  const least = Math.floor(framedBytes / maxShardBytes);
  // TFDS loops forever if there are fewer examples than this, so we cap it at their number.
  if (least > 1024) return Math.min(Math.ceil(least / 1024) * 1024, examples);
  for (let count = 1024; count >= 2; count /= 2) {
    if (least <= count && count <= most && count <= examples) return count;
  }
  return 1;
}

/** How many examples come before shard `index`. Halves round to even, as in Python. */
export function shardStart(examples: number, shards: number, index: number): number {
  const [dividend, divisor] = [BigInt(examples) * BigInt(index), BigInt(shards)];
  const [whole, twiceRest] = [dividend / divisor, 2n * (dividend % divisor)];
  const up = twiceRest > divisor || (twiceRest === divisor && whole % 2n === 1n);
  return Number(whole) + (up ? 1 : 0);
}
