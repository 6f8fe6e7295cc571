import { type Collection, fromSource } from "../../engine/graph/collection.ts";
import type { ItemList, Piece, Source } from "../../engine/graph/source.ts";
import { bytesPerPiece } from "../../engine/plan/piece_size.ts";
import type { Example } from "../../features/decoder.ts";
import type { DictSpec } from "../../features/spec.ts";
import { checkViewOptions, VIEW_OPTIONS, viewOf, type ViewOptions } from "../../features/view.ts";
import { checkFileFormat, type FileFormat, SHARD_FORMATS } from "../../formats/file_formats.ts";
import type { RecordRange } from "../../formats/shard_format.ts";
import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { describeValue, displayPath, formatCount, quote } from "../../platform/text.ts";
import { checkUnchanged } from "../../sources/listing.ts";
import { statOfFile } from "../../storage/bytes.ts";
import { isInBucket } from "../../storage/folders.ts";
import type { InputFile } from "../../storage/input_file.ts";
import { noteInput } from "../../storage/input_log.ts";
import { joinLocation, pinLocation } from "../../storage/location.ts";
import { mapFiles } from "../../storage/many.ts";
import { layoutOf } from "./columns/layout.ts";
import { type OpenOptions, openWithSnapshot } from "./dataset.ts";
import type { ReadOptions } from "./options.ts";
import { type Segment, segmentsOf } from "./selection.ts";
import { datasetDecoder, decodeRecord, readShard, shardFilesOf } from "./shard.ts";
import { checkSplit, slicesOf } from "./splits.ts";

/** Options of `readDataset`. */
export interface ReadDatasetOptions
  extends Omit<OpenOptions, "cacheDir">, ViewOptions, Pick<ReadOptions, "split"> {
  /** Yields `[index, example]`, where the index counts the examples that are read from 0. */
  keyed?: boolean;
}

interface Shard extends InputFile, Segment {
  fileFormat: FileFormat;
  offsets: string;
  /** The bytes of the examples that are read, which are the same in every format. */
  weight: number;
}

/** The features come first, as JSON, and then the shards. Label names can make features large. */
type Item = string | Shard;

interface ShardPiece extends Piece, RecordRange {
  item: number;
}

async function* listItems(
  reference: string | URL,
  options: ReadDatasetOptions,
): AsyncGenerator<Item> {
  const { dataset, snapshot } = await openWithSnapshot(reference, {
    dataDir: options.dataDir,
    fileFormat: options.fileFormat,
  });
  const segments = segmentsOf(slicesOf(dataset, options.split));
  const features = viewOf({ kind: "dict", fields: dataset.features }, options);
  // Throws for a feature that cannot be decoded, before any task starts.
  layoutOf(features);
  const inputFile = async (name: string): Promise<InputFile> => {
    const location = joinLocation(dataset.directory, name);
    const { size, stamp } = snapshot?.get(name) ?? await statOfFile(location);
    noteInput(location, stamp);
    return { location, name, size, stamp };
  };
  await inputFile(INFO_FILE);
  yield JSON.stringify(features);
  for (const segment of segments) {
    const input = await inputFile(segment.file);
    const { offsets } = shardFilesOf(dataset.directory, segment.file);
    const weight = segment.recordBytes * (segment.to - segment.from) || input.size;
    yield { ...input, ...segment, fileFormat: dataset.fileFormat, offsets, weight };
  }
}

/** A shard without an index is one piece. */
async function cutShard(shard: Shard, bytes: number): Promise<Omit<ShardPiece, "item">[]> {
  const { weight, from, to, fileFormat } = shard;
  let count = Math.max(1, Math.min(to - from, Math.floor(weight / bytes)));
  if (count > 1 && fileFormat === "tfrecord") {
    const { numRecords } = await (await SHARD_FORMATS[fileFormat]()).open(shard);
    if (numRecords === undefined) count = 1;
  }
  const start = (piece: number): number => from + Math.round((to - from) * piece / count);
  return Array.from(
    { length: count },
    (_, i) => ({ from: start(i), to: start(i + 1), weight: weight / count }),
  );
}

async function itemAt<T extends Item>(items: ItemList<Item>, index: number): Promise<T> {
  return (await items.slice(index, index + 1))[0] as T;
}

/**
 * The examples of a built dataset's split, decoded and in stored order. `reference` is as in
 * `openDataset`. `T` is the type of the examples, and is not checked.
 */
export function readDataset<T = Example>(
  reference: string | URL,
  options: ReadDatasetOptions & { keyed: true },
): Collection<[number, T]>;
export function readDataset<T = Example>(
  reference: string | URL,
  options?: ReadDatasetOptions & { keyed?: false },
): Collection<T>;
export function readDataset<T = Example>(
  reference: string | URL,
  options?: ReadDatasetOptions,
): Collection<T | [number, T]>;
export function readDataset(
  reference: string | URL,
  options: ReadDatasetOptions = {},
): Collection<unknown> {
  return datasetSource("readDataset", reference, options, (features, shard, emit) => {
    const decoder = datasetDecoder(features);
    return {
      add(record, index) {
        const example = decodeRecord(decoder, record, shard.location, index);
        return emit(options.keyed ? [shard.start + index - shard.from, example] : example, index);
      },
    };
  });
}

/** Turns the records of one piece into elements. `index` is a record's index in its shard. */
export type PieceDecoder<T> = (
  features: DictSpec,
  shard: Segment & { location: string },
  emit: (element: T, index: number) => void | Promise<void>,
) => {
  add(record: Uint8Array, index: number): void | Promise<void>;
  end?(): void | Promise<void>;
};

export function datasetSource<T>(
  name: string,
  reference: string | URL,
  options: ReadDatasetOptions,
  decoderFor: PieceDecoder<T>,
): Collection<T> {
  if (!(reference instanceof URL || (typeof reference === "string" && reference))) {
    throw new ShardlineError(
      `readDataset needs a name, a directory or a URL, but got ${describeValue(reference)}`,
    );
  }
  checkOptionNames("readDataset", options, [
    "split",
    ...VIEW_OPTIONS,
    "dataDir",
    "fileFormat",
    "keyed",
  ]);
  checkSplit(options.split);
  checkViewOptions(options);
  if (options.fileFormat !== undefined) checkFileFormat("fileFormat", options.fileFormat);
  const { split, columns, images, resize, keyed = false } = options;
  const source: Source<T, Item, ShardPiece> = {
    // Leaves out the reference and `dataDir`, which may differ between machines. The items cover
    // them.
    identity: JSON.stringify([name, { split, columns, images, resize, keyed }]),
    description: `the dataset ${quote(displayPath(String(reference)))}`,
    items: () => listItems(reference, options),
    async cut(items) {
      const shards = await items.slice(1, items.length) as Shard[];
      const bytes = bytesPerPiece(shards.reduce((sum, { weight }) => sum + weight, 0));
      if (!shards[0]) return [];
      const cuts = await mapFiles(shards[0].location, shards, (shard) => cutShard(shard, bytes));
      return cuts.flatMap((pieces, i) => pieces.map((piece) => ({ ...piece, item: i + 1 })));
    },
    async read({ item, from, to }, { items, progress }, emit) {
      const features = JSON.parse(await itemAt<string>(items, 0));
      const shard = await itemAt<Shard>(items, item);
      const decoder = decoderFor(features, shard, (element, index) => emit(element, item, index));
      const { location, numExamples, fileFormat, offsets } = shard;
      const pinned = isInBucket(location) ? pinLocation(location, shard.stamp) : location;
      const how = { fileFormat, offsets, range: { from, to } };
      let index = from;
      for await (const records of readShard(pinned, numExamples, how)) {
        for (const record of records) {
          const busy = decoder.add(record, index++);
          if (busy) await busy;
        }
        progress((index - from) / (to - from));
      }
      await decoder.end?.();
      await checkUnchanged(shard);
    },
    async locate({ input, position }, items) {
      const { location } = await itemAt<Shard>(items, input);
      return `record ${formatCount(position + 1)} in ${displayPath(location)}`;
    },
  };
  return fromSource(name, source);
}
