// Where a split is cut into shards.

import type { HashRange } from "../../engine/exchange/shuffle/entry.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount, plural, quote } from "../../platform/text.ts";
import { shardCount, type ShardSizes, shardStart } from "./shard_rules.ts";

/** What the user asked for. It is JSON. */
export interface Sharding extends ShardSizes {
  numShards?: number;
}

/** Examples, and the bytes of their frames. */
export interface Amount {
  count: number;
  bytes: number;
}

/** A hash, and how many keys come before it. */
export type Mark = [hash: string, rank: number];

/** The totals and marks of one hash range of a split, without duplicates. */
export interface MarkedRange extends Amount {
  marks: Mark[];
}

/** One shard: `take` examples of the range, after the first `skip`. */
export interface Cut {
  range: HashRange;
  skip: number;
  take: number;
}

/** A shard's task starts at the last mark before its shard, and skips the keys in between. */
const MARKS_PER_SHARD = 32;

/**
 * Whether shards are cut by size. Such a split is marked in one pass, and each mark starts a shard.
 */
export function cutsBySize({ numShards, maxShardBytes }: Sharding): boolean {
  return numShards === undefined && maxShardBytes !== undefined;
}

export function shardsFor({ count, bytes }: Amount, sharding: Sharding): number {
  return sharding.numShards ?? shardCount(bytes, count, sharding);
}

/** Returns a function that decides, for each frame of a range in turn, whether it gets a mark. */
export function marker(whole: Amount, sharding: Sharding): (frameLength: number) => boolean {
  let shardsLeft = shardsFor(whole, sharding);
  if (!cutsBySize(sharding)) {
    const stride = Math.ceil(whole.count / shardsLeft / MARKS_PER_SHARD);
    let rank = 0;
    return () => rank++ % stride === 0;
  }
  const most = sharding.maxShardBytes!;
  let [bytesLeft, filled, share] = [whole.bytes, 0, 0];
  return (frameLength) => {
    const starts = filled >= share || filled + frameLength > most;
    if (starts) {
      share = bytesLeft / Math.max(shardsLeft--, Math.ceil(bytesLeft / most));
      filled = 0;
    }
    filled += frameLength;
    bytesLeft -= frameLength;
    return starts;
  };
}

export function cutShards(split: string, ranges: MarkedRange[], sharding: Sharding): Cut[] {
  const whole = { count: 0, bytes: 0 };
  const marks = ranges.flatMap((range) => {
    const first = whole.count;
    whole.count += range.count;
    whole.bytes += range.bytes;
    return range.marks.map(([hash, rank]): Mark => [hash, first + rank]);
  });
  const { count } = whole;
  const shards = cutsBySize(sharding) ? marks.length : shardsFor(whole, sharding);
  if (count < shards) {
    throw new ShardlineError(
      `Cannot cut split ${quote(split)} into ${formatCount(shards)} shards: ` +
        `it has only ${plural(count, "example")}. Lower --num_shards`,
    );
  }
  const startOf = (shard: number): number =>
    cutsBySize(sharding) ? marks[shard]?.[1] ?? count : shardStart(count, shards, shard);
  let at = 0;
  return Array.from({ length: shards }, (_, i) => {
    const [start, end] = [startOf(i), startOf(i + 1)];
    while (at + 1 < marks.length && marks[at + 1]![1] <= start) at++;
    let beyond = at;
    while (beyond < marks.length && marks[beyond]![1] < end) beyond++;
    const [from, rank] = marks[at]!;
    return { range: { from, to: marks[beyond]?.[0] }, skip: start - rank, take: end - start };
  });
}
