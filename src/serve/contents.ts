// Determines which files make up a dataset. No other file is served, and neither is a symbolic link
// that points outside the dataset.

import { sep } from "node:path";
import { type Dataset, openDataset } from "../dataset/read/dataset.ts";
import { LICENSE_FILE } from "../outputs/tfds/about.ts";
import { BUILD_RECORD_FILE, offsetsFile } from "../outputs/tfds/extras.ts";
import { fileFormatsOf, INFO_FILE, METADATA_FILE, requireInfo } from "../outputs/tfds/metadata.ts";
import { ShardlineError } from "../platform/errors.ts";
import { displayPath } from "../platform/text.ts";
import { stat } from "../storage/bytes.ts";
import { namesInFolder } from "../storage/local/names.ts";
import { realLocation } from "../storage/local/paths.ts";
import { joinLocation } from "../storage/location.ts";

const METADATA_FILES = [INFO_FILE, "features.json", METADATA_FILE, LICENSE_FILE, BUILD_RECORD_FILE];

export interface Contents {
  dataset: Dataset;
  /** File names within the directory. Offsets files are listed even if the dataset has none. */
  files: ReadonlySet<string>;
  /** Changes whenever the metadata does. */
  stamp: string;
}

export function isInside(directory: string, file: string, real = realLocation(directory)): boolean {
  return realLocation(joinLocation(real, file)).startsWith(real + sep);
}

export function requireInside(directory: string, files: Iterable<string>): void {
  const real = realLocation(directory);
  for (const file of files) {
    if (isInside(directory, file, real)) continue;
    throw new ShardlineError(
      `Cannot serve ${displayPath(joinLocation(directory, file))}: ` +
        `a link leads out of the dataset. Replace it with the file itself, or with a hard link`,
    );
  }
}

/** Opens a dataset, or returns `earlier` if its metadata has not changed. */
export async function readContents(directory: string, earlier?: Contents): Promise<Contents> {
  const stats = METADATA_FILES.map((file) => stat(joinLocation(directory, file)));
  const stamp = (await Promise.all(stats)).map((found) => found?.stamp).join();
  if (stamp === earlier?.stamp) return earlier;
  // Match by suffix, since TFDS also writes label files for features that Shardline cannot decode.
  const labels = namesInFolder(directory).others.filter((name) => name.endsWith(".labels.txt"));
  const files = new Set([...METADATA_FILES, ...labels]);
  // Check before opening, because an error about a file may quote its contents.
  requireInside(directory, files);
  const dataset = await openDataset(directory);
  for (const format of fileFormatsOf(dataset)) {
    for (const { shards } of (await requireInfo(directory, format)).splits) {
      for (const { file } of shards) {
        files.add(file);
        if (format === "tfrecord") files.add(offsetsFile(file));
      }
    }
  }
  return { dataset, files, stamp };
}
