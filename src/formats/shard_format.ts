// What the file formats of shards have in common. `tests/formats/shard_contract.test.ts` holds the
// behaviour that each must have.

import { ShardlineError } from "../platform/errors.ts";
import { displayPath, formatCount } from "../platform/text.ts";
import { statOfFile } from "../storage/bytes.ts";

export interface ShardFiles {
  location: string;
  /** The path of a separate index file, for a format without a built-in index. It is optional. */
  offsets?: string;
  /** The file's size, if already known. It saves a `stat` on opening. */
  size?: number;
}

/** Records are numbered from 0, and `to` is exclusive. A range may reach past the last record. */
export interface RecordRange {
  from: number;
  to: number;
}

/** The position that a sequential read has reached, in a shard without an index. */
export interface Bookmark {
  record: number;
  byte: number;
}

export interface WantedRecords extends RecordRange {
  /** The numbers that are wanted, if not all are: ascending, from `from` to `to - 1`. */
  only?: Float64Array;
  /**
   * A shard without an index starts reading here, at or before `from`, and advances the bookmark.
   */
  bookmark?: Bookmark;
}

export const ALL_RECORDS: RecordRange = { from: 0, to: Infinity };

/** Await the promise before the next call. After that, the records may be changed. */
export type AddRecords = (records: readonly Uint8Array[]) => Promise<void>;

/** A shard that is ready to read. It holds no open file, and supports concurrent reads. */
export interface OpenShard {
  /** Unknown if the shard has no index. A range then costs as much as all records up to its end. */
  readonly numRecords: number | undefined;
  /** Verifies the checksums of everything that it reads. A batch is valid until the next one. */
  read(wanted?: WantedRecords): AsyncIterable<Uint8Array[]>;
}

export interface ShardFormat {
  /**
   * Durably writes the records that `feed` adds, or leaves no file if it fails. The bytes depend
   * only on the records, not on how they are batched.
   */
  write(files: ShardFiles, feed: (add: AddRecords) => Promise<void>): Promise<void>;
  open(files: ShardFiles): Promise<OpenShard>;
}

export async function sizeOf({ location, size }: ShardFiles): Promise<number> {
  return size ?? (await statOfFile(location)).size;
}

/** `record` is numbered from 0. */
export function damagedShard(
  location: string,
  place: { byte: number; record?: number },
  reason: string,
): ShardlineError {
  const record = place.record === undefined ? "" : `, in record ${formatCount(place.record + 1)}`;
  return new ShardlineError(
    `Shard ${displayPath(location)} is damaged at byte ${
      formatCount(place.byte)
    }${record}: ${reason}`,
  );
}

/** How many of some ascending numbers are less than `value`. */
export function countBelow(numbers: ArrayLike<number>, value: number): number {
  let [low, high] = [0, numbers.length];
  while (low < high) {
    const middle = low + high >>> 1;
    if (numbers[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Whether any of `count` records from the number `first` is wanted. */
export function overlaps(first: number, count: number, { from, to, only }: WantedRecords): boolean {
  const next = only ? only[countBelow(only, first)] ?? to : Math.max(first, from);
  return next < Math.min(first + count, to);
}

/** The wanted part of a batch. `first` is the number of its first record. */
export function within<T>(records: T[], first: number, { from, to, only }: WantedRecords): T[] {
  const end = first + records.length;
  if (only) {
    const numbers = only.subarray(countBelow(only, first), countBelow(only, end));
    return Array.from(numbers, (number) => records[number - first]!);
  }
  if (from <= first && end <= to) return records;
  return records.slice(Math.max(0, from - first), Math.max(0, to - first));
}
