// An artifact's folder: what is in it, and how it is replaced.

import type { Reporter } from "../../engine/driver/reporter.ts";
import { type Destination, publish } from "../../outputs/publisher.ts";
import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { uniqueName } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, quote, quoteAll } from "../../platform/text.ts";
import { remove, stat } from "../../storage/bytes.ts";
import { copyAll } from "../../storage/copies.ts";
import { joinLocation } from "../../storage/location.ts";
import { leftoversIn } from "../../storage/unfinished.ts";
import { DATASET_VERSION } from "./examples.ts";
import {
  type ArtifactRecord,
  type Changes,
  changesIn,
  idOf,
  listContents,
  readRecord,
  RECORD_FILE,
} from "./record.ts";

export interface ArtifactPlaces extends Destination {
  /**
   * The work directory. It contains the jobs and the staging folders, and is removed after a
   * success.
   */
  work: string;
}

export function artifactPlaces(root: string, name: string): ArtifactPlaces {
  const work = joinLocation(root, `.${name}.work`);
  return {
    directory: joinLocation(root, name),
    work,
    staging: joinLocation(work, "staging"),
    replaced: joinLocation(work, "replaced"),
    seal: RECORD_FILE,
    innerSeal: `${DATASET_VERSION}/${INFO_FILE}`,
  };
}

/** An artifact that exists in storage. */
export interface StoredArtifact {
  record: ArtifactRecord;
  changes: Changes;
  id: string;
}

/** Reads the artifact in a folder, if any. Throws if the workflow may not replace that folder. */
export async function findArtifact(
  directory: string,
  workflow: string,
): Promise<StoredArtifact | undefined> {
  const refuse = (reason: string): never => {
    throw new ShardlineError(
      `Cannot write to ${displayPath(directory)}: ${reason}. Give the workflow a root of its own`,
    );
  };
  if ((await stat(directory))?.kind === "file") refuse("it is a file");
  const record = await readRecord(directory);
  const contents = await listContents(directory, record);
  if (record) {
    if (record.workflow !== workflow) {
      refuse(`it is an artifact of the workflow ${quote(record.workflow)}`);
    }
    return { record, changes: changesIn(record, contents), id: idOf(record, contents) };
  }
  const leftovers = await leftoversIn(directory);
  const unexpected = contents.find(({ name }) => !leftovers.has(name));
  return unexpected && refuse(`it holds ${quote(unexpected.name)}, and has no ${RECORD_FILE}`);
}

/**
 * Publishes the staged artifact. Files that someone edited or added in the old one are first copied
 * to a backup folder.
 */
export async function replaceArtifact(
  places: ArtifactPlaces,
  { workflow, reporter, confirm }: {
    workflow: string;
    reporter: Reporter;
    confirm(): Promise<void>;
  },
): Promise<void> {
  const { directory, work } = places;
  const edited = (await findArtifact(directory, workflow))?.changes.edited ?? [];
  if (edited.length > 0) {
    const kept = `${directory}.edited-${uniqueName().slice(0, 6)}`;
    await copyAll(edited.map((name) => [joinLocation(directory, name), joinLocation(kept, name)]));
    reporter.warn(
      `${displayPath(directory)} is being rebuilt, so what was edited or added in it ` +
        `(${quoteAll(edited, 3)}) has moved to ${displayPath(kept)}.`,
    );
  }
  await publish(places, new Map(), confirm);
  await remove(work);
}
