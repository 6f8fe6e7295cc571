// How locations lie in one another, on a disk or in a bucket.

import { dirname, sep } from "node:path";
import { UsageError } from "../platform/errors.ts";
import { displayPath } from "../platform/text.ts";
import { schemeOf } from "./cloud/address.ts";
import { isRemote, joinLocation, nameOf } from "./location.ts";

/** Whether a location is in an object store, which has no renames, no links and no appending. */
export function isInBucket(location: string): boolean {
  return schemeOf(location) !== undefined;
}

/** A folder or a pattern as it is compared and joined. The root of a disk keeps its slash. */
export function withoutEndSlash(location: string): string {
  return location.replace(/(?<=.)\/+$/, "");
}

/** The folder that holds a path or an object. The root of a disk or a bucket holds itself. */
export function folderOf(location: string): string {
  if (!isInBucket(location)) return dirname(location);
  return location.replace(/\/+$/, "").replace(/(?<!:\/)\/[^/]*$/, "");
}

/** Takes "", "." and ".." in the parts as a disk does, so that a dataset's code works on both. */
export function joinInBucket(folder: string, ...parts: string[]): string {
  return parts.flatMap((part) => part.split("/")).reduce(
    (above, name) =>
      name === ".." ? folderOf(above) : name === "" || name === "." ? above : `${above}/${name}`,
    folder,
  );
}

/** Whether a location is a folder, or lies at any depth in it. It goes by their spelling. */
export function isWithin(folder: string, location: string): boolean {
  const slash = isRemote(folder) ? "/" : sep;
  return (location + slash).startsWith(folder.endsWith(slash) ? folder : folder + slash);
}

/** A hidden neighbour of a folder, for the use of whoever writes that. */
export function besideFolder(folder: string, ending: string): string {
  const parent = folderOf(folder);
  if (isInBucket(folder) && isWithin(folder, parent)) {
    throw new UsageError(
      `Cannot write to ${displayPath(folder)}: it is a whole bucket. Name a folder in it`,
    );
  }
  return joinLocation(parent, `.${nameOf(folder)}.${ending}`);
}
