import type { Destination } from "../../outputs/publisher.ts";
import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { type Reference, versionsFolder } from "../../outputs/tfds/names.ts";
import { joinLocation } from "../../storage/location.ts";

/** Where one build keeps things. */
export interface BuildPaths extends Destination {
  lock: string;
  /**
   * The work directory. It is next to the dataset, so on the same file system. It contains the
   * staging folders, and is removed after a success.
   */
  work: string;
}

export function buildPathsOf(
  dataDir: string,
  reference: Reference & { version: string },
): BuildPaths {
  const parent = versionsFolder(dataDir, reference);
  const work = joinLocation(parent, `.${reference.version}.work`);
  return {
    directory: joinLocation(parent, reference.version),
    lock: joinLocation(parent, `.${reference.version}.lock`),
    work,
    staging: joinLocation(work, "staging"),
    replaced: joinLocation(work, "replaced"),
    seal: INFO_FILE,
  };
}
