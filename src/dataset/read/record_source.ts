import type { FileFormat } from "../../formats/file_formats.ts";
import type { Bookmark, OpenShard } from "../../formats/shard_format.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { LruCache } from "../../platform/lru_cache.ts";
import { pinLocation } from "../../storage/location.ts";
import { cachedOffsets, scanOffsets } from "./offsets_cache.ts";
import type { RecordSelection, Segment } from "./selection.ts";
import { openShard, shardFilesOf } from "./shard.ts";
import { type Snapshot, statInBuild } from "./snapshot.ts";

/** Where a dataset's records are. */
export interface RecordLocation {
  directory: string;
  fileFormat: FileFormat;
  cacheDir: string;
  snapshot?: Snapshot;
}

/** Lets reads in stored order go through a shard that has no index, each after the last. */
export interface ScanPosition extends Bookmark {
  file: string;
  /** How many records one read may leave out before the next. */
  reach: number;
}

/** Ascending records of one segment. */
export interface SegmentRecords {
  segment: Segment;
  numbers: Float64Array;
}

/** An open ArrayRecord shard holds a number for each record, up to a bound. Others hold little. */
const [MAX_MARKS, MAX_MARKS_A_SHARD] = [2 ** 23, 2 ** 18];

/** Cuts a list of a selection's indices wherever it leaves a segment or does not ascend. */
export function* recordsBySegment(
  selection: RecordSelection,
  indices: Float64Array,
): Generator<SegmentRecords> {
  for (let [start, end] = [0, 1]; start < indices.length; start = end++) {
    const segment = selection.segmentAt(indices[start]!);
    const shift = segment.from - segment.start;
    const limit = segment.to - shift;
    while (end < indices.length && indices[end]! > indices[end - 1]! && indices[end]! < limit) {
      end++;
    }
    const numbers = indices.slice(start, end);
    for (let i = 0; i < numbers.length; i++) numbers[i]! += shift;
    yield { segment, numbers };
  }
}

/** Reads any records of a dataset, and remembers the indexes of its shards. It keeps no file open. */
export class RecordSource {
  readonly #home: RecordLocation;
  readonly #checkWanted: () => void;
  readonly #open = new LruCache<{ shard: Promise<OpenShard>; weight: number }>(
    MAX_MARKS,
    ({ weight }) => weight,
  );

  /** `checkWanted` is called between reads, and may throw to end them. */
  constructor(home: RecordLocation, checkWanted = (): void => {}) {
    this.#home = home;
    this.#checkWanted = checkWanted;
  }

  locationOf({ file }: Segment): string {
    return shardFilesOf(this.#home.directory, file).location;
  }

  /** A batch is valid until the next. Without a `trail`, a shard that has no index gets one. */
  async *read(
    { segment, numbers }: SegmentRecords,
    trail?: ScanPosition,
  ): AsyncGenerator<Uint8Array[]> {
    this.#checkWanted();
    const [from, to] = [numbers[0]!, numbers.at(-1)! + 1];
    const only = numbers.length < to - from ? numbers : undefined;
    if (trail && (trail.file !== segment.file || trail.record > from)) {
      Object.assign(trail, { file: segment.file, record: 0, byte: 0 });
    }
    let shard = await this.#shardOf(segment);
    if (shard.numRecords === undefined && !(trail && from - trail.record <= trail.reach)) {
      try {
        shard = await this.indexed(segment);
      } catch (error) {
        // Reading from the start needs no cache, and gives the records that come before any damage.
        if (!trail || !(error instanceof ShardlineError)) throw error;
      }
    }
    for await (const records of shard.read({ from, to, only, bookmark: trail })) {
      yield records;
      this.#checkWanted();
    }
  }

  /** The shard with an index, for which it is scanned if need be. */
  async indexed(segment: Segment): Promise<OpenShard> {
    const opening = this.#shardOf(segment);
    const shard = await opening;
    if (shard.numRecords !== undefined) return shard;
    // Another read may have begun the scan meanwhile.
    const known = this.#open.get(segment.file)?.shard;
    if (known && known !== opening) return this.indexed(segment);
    return this.#remember(segment, this.#load(segment, { scan: true }));
  }

  #shardOf(segment: Segment): Promise<OpenShard> {
    return this.#open.get(segment.file)?.shard ?? this.#remember(segment, this.#load(segment));
  }

  async #load(segment: Segment, { scan = false } = {}): Promise<OpenShard> {
    const { directory, fileFormat, cacheDir, snapshot } = this.#home;
    const files = shardFilesOf(directory, segment.file);
    const { size, stamp } = await statInBuild(directory, segment.file, snapshot);
    const location = pinLocation(files.location, stamp);
    const open = (offsets: string): Promise<OpenShard> =>
      openShard(location, segment.numExamples, { fileFormat, offsets, size });
    const shard = await open(files.offsets);
    if (shard.numRecords !== undefined) return shard;
    const offsets = cachedOffsets(cacheDir, location, stamp);
    // A cache that cannot be read is no reason to fail here.
    const cached = await open(offsets).catch(() => shard);
    if (!scan || cached.numRecords !== undefined) return cached;
    await scanOffsets({ location, offsets }, segment.numExamples, this.#checkWanted);
    return open(offsets);
  }

  #remember({ file, numExamples }: Segment, shard: Promise<OpenShard>): Promise<OpenShard> {
    const marks = this.#home.fileFormat === "array_record" ? numExamples : 1;
    shard.catch(() => this.#open.delete(file));
    return this.#open.set(file, { shard, weight: Math.min(marks, MAX_MARKS_A_SHARD) }).shard;
  }
}
