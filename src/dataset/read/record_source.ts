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

/**
 * The position in a shard without an index, so that each read in stored order continues the last.
 */
export interface ScanPosition extends Bookmark {
  file: string;
  /** The most records that may be skipped between two reads without building an index. */
  reach: number;
}

/** Record numbers in one segment, in ascending order. */
export interface SegmentRecords {
  segment: Segment;
  numbers: Float64Array;
}

/**
 * An open ArrayRecord shard holds an offset for each record, up to a limit. Other formats hold
 * little.
 */
const [MAX_MARKS, MAX_MARKS_PER_SHARD] = [2 ** 23, 2 ** 18];

/** Groups a selection's indices into ascending sequences that each stay within one segment. */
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

/**
 * Reads arbitrary records of a dataset, and caches the indexes of its shards. It keeps no file
 * open.
 */
export class RecordSource {
  readonly #location: RecordLocation;
  readonly #checkWanted: () => void;
  readonly #open = new LruCache<{ shard: Promise<OpenShard>; weight: number }>(
    MAX_MARKS,
    ({ weight }) => weight,
  );

  /** `checkWanted` is called between reads, and may throw to end them. */
  constructor(location: RecordLocation, checkWanted = (): void => {}) {
    this.#location = location;
    this.#checkWanted = checkWanted;
  }

  locationOf({ file }: Segment): string {
    return shardFilesOf(this.#location.directory, file).location;
  }

  /**
   * A batch is valid until the next. Without a `scanPosition`, a shard with no index is indexed
   * first.
   */
  async *read(
    { segment, numbers }: SegmentRecords,
    scanPosition?: ScanPosition,
  ): AsyncGenerator<Uint8Array[]> {
    this.#checkWanted();
    const [from, to] = [numbers[0]!, numbers.at(-1)! + 1];
    const only = numbers.length < to - from ? numbers : undefined;
    if (scanPosition && (scanPosition.file !== segment.file || scanPosition.record > from)) {
      Object.assign(scanPosition, { file: segment.file, record: 0, byte: 0 });
    }
    let shard = await this.#shardOf(segment);
    if (
      shard.numRecords === undefined &&
      !(scanPosition && from - scanPosition.record <= scanPosition.reach)
    ) {
      try {
        shard = await this.indexed(segment);
      } catch (error) {
        // Fall back to a sequential read, which needs no cache and yields the records before any
        // damage.
        if (!scanPosition || !(error instanceof ShardlineError)) throw error;
      }
    }
    for await (const records of shard.read({ from, to, only, bookmark: scanPosition })) {
      yield records;
      this.#checkWanted();
    }
  }

  /** Returns the shard with an index, and scans it to build one if necessary. */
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
    const { directory, fileFormat, cacheDir, snapshot } = this.#location;
    const files = shardFilesOf(directory, segment.file);
    const { size, stamp } = await statInBuild(directory, segment.file, snapshot);
    const location = pinLocation(files.location, stamp);
    const open = (offsets: string): Promise<OpenShard> =>
      openShard(location, segment.numExamples, { fileFormat, offsets, size });
    const shard = await open(files.offsets);
    if (shard.numRecords !== undefined) return shard;
    const offsets = cachedOffsets(cacheDir, location, stamp);
    // An unreadable cache is not an error here.
    const cached = await open(offsets).catch(() => shard);
    if (!scan || cached.numRecords !== undefined) return cached;
    await scanOffsets({ location, offsets }, segment.numExamples, this.#checkWanted);
    return open(offsets);
  }

  #remember({ file, numExamples }: Segment, shard: Promise<OpenShard>): Promise<OpenShard> {
    const marks = this.#location.fileFormat === "array_record" ? numExamples : 1;
    shard.catch(() => this.#open.delete(file));
    return this.#open.set(file, { shard, weight: Math.min(marks, MAX_MARKS_PER_SHARD) }).shard;
  }
}
