// Example generators for examples that have their features already.

import { splitsOfTables } from "../../dataset/infer/folders.ts";
import { inHashOrder, splitChooser } from "../../dataset/infer/hash_splits.ts";
import { openDataset } from "../../dataset/read/dataset.ts";
import { readDataset } from "../../dataset/read/read_dataset.ts";
import type { Collection } from "../../engine/graph/collection.ts";
import type { Example } from "../../features/decoder.ts";
import { type Features, specOf } from "../../features/feature.ts";
import { leavesOf } from "../../features/spec.ts";
import { matchColumns } from "../../formats/column_names.ts";
import type { ExampleKey } from "../../outputs/tfds/example_key.ts";
import { UsageError } from "../../platform/errors.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { quoteAll } from "../../platform/text.ts";
import { type FilePattern, listPatterns } from "../../sources/listing.ts";
import { readTfRecords } from "../../sources/read_tfrecords.ts";
import { type FileLike, isFileLike, toHandle } from "../../storage/file_handle.ts";
import { type ComponentFactory, defineOwn } from "../workflow/component.ts";
import type { DatasetContents } from "../workflow/context.ts";
import { ExamplesArtifact, featuresOf, withStoredImages } from "../workflow/examples.ts";
import { expectOf, isName } from "../workflow/expect.ts";
import {
  checkSplitParams,
  DEFAULT_SHARES,
  placesIn,
  sharesIn,
  type SplitInputs,
  type SplitParams,
} from "./splits.ts";

type Keyed = Collection<readonly [ExampleKey, Example]>;
type Output = Pick<DatasetContents, "fileFormat" | "numShards">;

const COMMON = ["splits", "splitBy", "fileFormat", "numShards"];

/**
 * Divides the examples into splits. `read` reads one source location, or everything without one.
 */
function divide(
  params: SplitParams,
  places: SplitInputs | undefined,
  names: readonly string[],
  read: (place?: string) => Keyed,
): Record<string, Keyed> {
  if (places) {
    return Object.fromEntries(Object.entries(places).map(([split, place]) => [split, read(place)]));
  }
  const shares = sharesIn(params) ?? DEFAULT_SHARES;
  const { places: chosen, fault } = matchColumns(names, params.splitBy ?? names);
  if (!chosen) throw new UsageError(`Cannot apply splitBy: ${fault}`);
  const hashed = inHashOrder(chosen.map((place) => names[place]!));
  const choose = splitChooser(shares);
  return read().partition(
    Object.keys(shares),
    ([, example]) => choose(hashed.map((name) => example[name])),
  );
}

/** Parameters of `datasetExampleGen`. Locations in `splits` are splits or slices of the dataset. */
export interface DatasetExampleGenParams extends SplitParams, Output {
  /** As for `openDataset`: `name[/config][:version]`, a directory or a URL. */
  dataset: string | URL;
  /** Where to look for a name. */
  dataDir?: string | URL;
}

/** Takes the examples of a dataset that Shardline or TFDS has built. */
export const datasetExampleGen: ComponentFactory<DatasetExampleGenParams, ExamplesArtifact, void> =
  defineOwn({
    name: "datasetExampleGen",
    output: ExamplesArtifact,
    check(params) {
      checkOptionNames("datasetExampleGen", params, ["dataset", "dataDir", ...COMMON]);
      const isReference = (given: unknown): boolean => isName(given) || given instanceof URL;
      expectOf(
        "datasetExampleGen",
        "dataset",
        params.dataset ?? null,
        "a name, a directory or a URL",
        isReference,
      );
      checkSplitParams("datasetExampleGen", params);
    },
    async run(params: DatasetExampleGenParams, { once, writeDataset }) {
      const { dataset: reference, dataDir, numShards } = params;
      const dataset = await once("the dataset", async () => {
        const { read: _, metadata: __, ...found } = await openDataset(reference, { dataDir });
        return found;
      });
      const { directory, description, homepage, citation, license, supervisedKeys } = dataset;
      const own = dataset.splits.length > 1 && !sharesIn(params)
        ? Object.fromEntries(dataset.splits.map(({ name }) => [name, name]))
        : undefined;
      await writeDataset({
        features: featuresOf(withStoredImages(dataset.features)),
        splits: divide(
          params,
          placesIn(params) ?? own,
          Object.keys(dataset.features),
          (split = "all") => readDataset(directory, { split, images: "encoded", keyed: true }),
        ),
        ...{ description, homepage, citation, license, supervisedKeys, numShards },
        fileFormat: params.fileFormat ?? dataset.fileFormat,
      });
    },
  });

/** Parameters of `tfRecordExampleGen`. */
export interface TfRecordExampleGenParams extends SplitParams, Output {
  /** A folder, a file or a pattern. Locations in `splits` are relative to it. */
  inputBase: FileLike;
  /** What each record holds. Entries that it does not name are left out. */
  features: Features;
}

/** Makes a dataset of TFRecord files that hold `tf.train.Example`s. */
export const tfRecordExampleGen: ComponentFactory<
  TfRecordExampleGenParams,
  ExamplesArtifact,
  void
> = defineOwn({
  name: "tfRecordExampleGen",
  output: ExamplesArtifact,
  check(params) {
    checkOptionNames("tfRecordExampleGen", params, ["inputBase", "features", ...COMMON]);
    expectOf(
      "tfRecordExampleGen",
      "inputBase",
      params.inputBase ?? null,
      "a path or a URL",
      isFileLike,
    );
    specOf(params.features);
    checkSplitParams("tfRecordExampleGen", params);
  },
  async run(params: TfRecordExampleGenParams, { once, say, writeDataset }) {
    const { features, fileFormat, numShards } = params;
    const base = toHandle(params.inputBase);
    const spec = specOf(features);
    // The encoder checks each file against its feature, but takes a float32 image only as pixels.
    const hasFloats = leavesOf(spec).some(([, leaf]) =>
      leaf.kind === "image" && leaf.dtype === "float32"
    );
    const encoded = hasFloats ? features : featuresOf(withStoredImages(spec.fields));
    const read = (files: FilePattern): Keyed =>
      readTfRecords(files, { features: encoded, keyed: true });
    const named = placesIn(params) || sharesIn(params)
      ? []
      : await once("the input files", async () => {
        const all = await Array.fromAsync(listPatterns([base]));
        return [...splitsOfTables(all, [])].map(([split, own]) =>
          [split, own.map(({ location }) => location)] as const
        );
      });
    if (named.length > 1) {
      say(
        `Took the splits ${quoteAll(named.map(([split]) => split))} from the names of the files.`,
      );
    }
    const splits = named.length > 1
      ? Object.fromEntries(named.map(([split, files]) => [split, read(files)]))
      : divide(
        params,
        placesIn(params),
        Object.keys(spec.fields),
        (place) => read(place ? base.join(place) : base),
      );
    await writeDataset({ features, splits, fileFormat, numShards });
  },
});
