import { type Dataset, openDataset } from "../../dataset/read/dataset.ts";
import { readDataset } from "../../dataset/read/read_dataset.ts";
import type { Collection } from "../../engine/graph/collection.ts";
import type { Example } from "../../features/decoder.ts";
import { Feature, type Features } from "../../features/feature.ts";
import { viewOf, type ViewOptions } from "../../features/view.ts";
import { Artifact } from "./artifact.ts";

/** A dataset is in this subfolder of its artifact, so a workflow's root is a data directory. */
export const DATASET_VERSION = "1.0.0";

/** An artifact that holds a dataset, as `writeDataset` makes it. */
export class ExamplesArtifact extends Artifact {
  /** The dataset's directory. */
  get directory(): string {
    return this.folder.join(DATASET_VERSION).location;
  }

  /** The dataset, for its splits' names and sizes, or to read it in this process. */
  open<T = Example>(): Promise<Dataset<T>> {
    return openDataset<T>(this.directory);
  }

  /** Its features, as `writeDataset` takes them. */
  async features(): Promise<Features> {
    return featuresOf((await this.open()).features);
  }

  /** With `keyed`, each example is paired with its index in the split or slice, from 0. */
  read<T = Example>(split: string, options: ViewOptions & { keyed: true }): Collection<[number, T]>;
  /** A split or a slice as a collection, as `readDataset` gives it. */
  read<T = Example>(split: string, options?: ViewOptions & { keyed?: false }): Collection<T>;
  read(split: string, options: ViewOptions & { keyed?: boolean } = {}): Collection<unknown> {
    return readDataset(this.directory, { ...options, split });
  }
}

export function featuresOf(features: Dataset["features"]): Features {
  return Object.fromEntries(
    Object.entries(features).map(([name, spec]) => [name, new Feature(spec)]),
  );
}

/** Marks image features as encoded, so that copying examples leaves the image bytes unchanged. */
export function withStoredImages(fields: Dataset["features"]): Dataset["features"] {
  return viewOf({ kind: "dict", fields }, { images: "encoded" }).fields;
}
