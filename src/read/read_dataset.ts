import { ShardlineError } from "../base/errors.ts";
import { checkOptionNames } from "../base/options.ts";
import { describeValue, displayPath, formatCount, quote } from "../base/text.ts";
import { type Collection, fromSource } from "../dataflow/collection.ts";
import type { ItemList, Piece, Source } from "../dataflow/source.ts";
import { Decoder, type Example } from "../features/decoder.ts";
import type { DictSpec } from "../features/spec.ts";
import { checkUnchanged, type InputFile } from "../io/listing.ts";
import { statOfFile } from "../store/bytes.ts";
import { noteInput } from "../store/input_log.ts";
import { joinLocation } from "../store/location.ts";
import { INFO_FILE } from "../tfds/metadata.ts";
import { checkFileFormat, findSplit, openDataset, type OpenOptions } from "./dataset.ts";
import { decodeRecord, readShard } from "./shard.ts";

/** Options of `readDataset`. */
export interface ReadDatasetOptions extends OpenOptions {
  /** By default "train", or the first split if there is none of that name. */
  split?: string;
  /** Yields `[index, example]`, where the index counts the split's examples from 0. */
  keyed?: boolean;
}

interface Shard extends InputFile {
  numExamples: number;
  examplesBefore: number;
}

/** The features come first, as JSON, and then the shards. Label names can make features large. */
type Item = string | Shard;

interface ShardPiece extends Piece {
  item: number;
}

async function* listItems(
  reference: string | URL,
  { split, dataDir }: ReadDatasetOptions,
): AsyncGenerator<Item> {
  const dataset = await openDataset(reference, { dataDir });
  const { shards } = findSplit(dataset, split);
  checkFileFormat(dataset);
  const inputFile = async (name: string): Promise<InputFile> => {
    const location = joinLocation(dataset.directory, name);
    const { size, stamp } = await statOfFile(location);
    noteInput(location, stamp);
    return { location, name, size, stamp };
  };
  await inputFile(INFO_FILE);
  yield JSON.stringify({ kind: "dict", fields: dataset.features } satisfies DictSpec);
  let examplesBefore = 0;
  for (const { file, numExamples } of shards) {
    yield { ...await inputFile(file), numExamples, examplesBefore };
    examplesBefore += numExamples;
  }
}

async function itemAt<T extends Item>(items: ItemList<Item>, index: number): Promise<T> {
  return (await items.slice(index, index + 1))[0] as T;
}

/**
 * The examples of a built dataset's split, decoded and in stored order. `reference` is as in
 * `openDataset`. `T` is the caller's claim about the examples, and is not checked.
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
  if (!(reference instanceof URL || (typeof reference === "string" && reference))) {
    throw new ShardlineError(
      `readDataset needs a name, a directory or a URL, but got ${describeValue(reference)}`,
    );
  }
  checkOptionNames("readDataset", options, ["split", "dataDir", "keyed"]);
  const { split, keyed = false } = options;
  const source: Source<unknown, Item, ShardPiece> = {
    // The reference and `dataDir` may differ between machines, and show in the items.
    identity: JSON.stringify(["readDataset", { split, keyed }]),
    description: `the dataset ${quote(String(reference))}`,
    items: () => listItems(reference, options),
    async cut(items) {
      const shards = await items.slice(1, items.length) as Shard[];
      return shards.map(({ size }, i) => ({ item: i + 1, weight: size }));
    },
    async read({ item }, { items, progress }, emit) {
      const decoder = new Decoder(JSON.parse(await itemAt<string>(items, 0)));
      const shard = await itemAt<Shard>(items, item);
      const { location, numExamples, examplesBefore } = shard;
      let index = 0;
      for await (const records of readShard(location, numExamples)) {
        for (const record of records) {
          const example = decodeRecord(decoder, record, location, index);
          const busy = emit(keyed ? [examplesBefore + index, example] : example, item, index++);
          if (busy) await busy;
        }
        progress(index / numExamples);
      }
      await checkUnchanged(shard);
    },
    async locate({ input, position }, items) {
      const { location } = await itemAt<Shard>(items, input);
      return `record ${formatCount(position + 1)} in ${displayPath(location)}`;
    },
  };
  return fromSource("readDataset", source);
}
