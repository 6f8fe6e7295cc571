// Parent, child and containment operations on locations, on a disk or in a bucket.

import { dirname, sep } from "node:path";
import { UsageError } from "../platform/errors.ts";
import { displayPath } from "../platform/text.ts";
import { schemeOf } from "./cloud/address.ts";
import { isRemote, joinLocation, nameOf } from "./location.ts";

/** Whether a location is in an object store, which has no renames, no links and no appending. */
export function isInBucket(location: string): boolean {
  return schemeOf(location) !== undefined;
}

/** Normalises a folder or pattern for comparing and joining. The root of a disk keeps its slash. */
export function withoutEndSlash(location: string): string {
  return location.replace(/(?<=.)\/+$/, "");
}

/** The parent folder of a path or an object. The root of a disk or a bucket is its own parent. */
export function folderOf(location: string): string {
  if (!isInBucket(location)) return dirname(location);
  return location.replace(/\/+$/, "").replace(/(?<!:\/)\/[^/]*$/, "");
}

/**
 * Resolves "", "." and ".." in the parts as a disk does, so that a dataset's code works on both.
 */
export function joinInBucket(folder: string, ...parts: string[]): string {
  return parts.flatMap((part) => part.split("/")).reduce(
    (above, name) =>
      name === ".." ? folderOf(above) : name === "" || name === "." ? above : `${above}/${name}`,
    folder,
  );
}

/** Whether a location is `folder` itself or at any depth in it. It only compares the strings. */
export function isWithin(folder: string, location: string): boolean {
  const slash = isRemote(folder) ? "/" : sep;
  return (location + slash).startsWith(folder.endsWith(slash) ? folder : folder + slash);
}

/** A hidden sibling of a folder, for the private use of the process that writes the folder. */
export function besideFolder(folder: string, ending: string): string {
  const parent = folderOf(folder);
  if (isInBucket(folder) && isWithin(folder, parent)) {
    throw new UsageError(
      `Cannot write to ${displayPath(folder)}: it is a whole bucket. Name a folder in it`,
    );
  }
  return joinLocation(parent, `.${nameOf(folder)}.${ending}`);
}
