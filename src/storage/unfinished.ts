// A folder in a bucket cannot be published atomically, so it holds a marker file while its files
// are being written.

import { ShardlineError } from "../platform/errors.ts";
import { displayPath } from "../platform/text.ts";
import { readIfPresent, remove, stat, writeFile } from "./bytes.ts";
import { isInBucket } from "./folders.ts";
import { joinLocation, storeFor } from "./location.ts";

const FORMAT_VERSION = 1;

export const UNFINISHED_FILE = ".shardline-unfinished";

/** `files` are all that the folder may hold until it is finished: the old and the new. */
export function markUnfinished(folder: string, files: Iterable<string>): Promise<void> {
  const note = { formatVersion: FORMAT_VERSION, files: [...new Set(files)] };
  return writeFile(joinLocation(folder, UNFINISHED_FILE), `${JSON.stringify(note)}\n`);
}

export async function markFinished(folder: string): Promise<void> {
  if (isInBucket(folder)) await remove(joinLocation(folder, UNFINISHED_FILE));
}

export async function isMarkedUnfinished(folder: string): Promise<boolean> {
  return isInBucket(folder) && await stat(joinLocation(folder, UNFINISHED_FILE)) !== undefined;
}

/**
 * The files that an interrupted writer may have left in a folder, which the next writer may
 * replace. A marker that is damaged, or of another version, yields no names.
 */
export async function leftoversIn(folder: string): Promise<Set<string>> {
  const note = isInBucket(folder) && await readIfPresent(joinLocation(folder, UNFINISHED_FILE));
  return new Set(note ? namesInNote(note) : []);
}

/** Whether a folder holds any file but leftovers. */
export async function holdsOtherFiles(folder: string): Promise<boolean> {
  const leftovers = await leftoversIn(folder);
  for await (const { name } of storeFor(folder).list(folder)) if (!leftovers.has(name)) return true;
  return false;
}

export function namesInNote(note: Uint8Array): string[] {
  try {
    const { formatVersion, files } = JSON.parse(new TextDecoder().decode(note));
    const isValid = formatVersion === FORMAT_VERSION &&
      files.every((name: unknown) => typeof name === "string");
    return isValid ? [...files, UNFINISHED_FILE] : [];
  } catch {
    return [];
  }
}

export function unfinished(folder: string): ShardlineError {
  return new ShardlineError(
    `Cannot read ${displayPath(folder)}: not all of its files have arrived. ` +
      "Wait for the command that writes it, or run that again if it was stopped",
  );
}
