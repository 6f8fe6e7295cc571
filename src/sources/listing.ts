// Lists the files that match glob patterns, on disks and in buckets.

import { createHash } from "node:crypto";
import { dirname, relative, sep } from "node:path";
import { ShardlineError } from "../platform/errors.ts";
import { describeValue, displayPath, quote } from "../platform/text.ts";
import { stat } from "../storage/bytes.ts";
import { type FileHandle, type FileLike, isFileLike, toHandle } from "../storage/file_handle.ts";
import { folderOf, isInBucket, isWithin } from "../storage/folders.ts";
import type { InputFile } from "../storage/input_file.ts";
import { inputWatchers, noteInput } from "../storage/input_log.ts";
import { isRemote, joinLocation, nameOf, storeFor } from "../storage/location.ts";
import { changedDuringBuild } from "../storage/read_ahead.ts";
import { unfinished, UNFINISHED_FILE } from "../storage/unfinished.ts";

const WILDCARD = /[*?[{\\]/;

/** One or more files, folders or glob patterns. */
export type FilePattern = FileLike | readonly FileLike[];

export function toPatterns(step: string, pattern: FilePattern): FileHandle[] {
  const given: readonly unknown[] = Array.isArray(pattern) ? pattern : [pattern];
  return given.map((one) => {
    if (isFileLike(one)) return toHandle(one);
    throw new ShardlineError(
      `${step} needs a handle, a path or a URL, but got ${describeValue(one)}`,
    );
  });
}

/** The files of each pattern, sorted by name. A pattern that matches nothing is an error. */
export async function* listPatterns(patterns: readonly FileHandle[]): AsyncGenerator<InputFile> {
  // Only several patterns can match a file twice, so a single one needs no set of seen files.
  const seen = patterns.length > 1 ? new Set<string>() : undefined;
  for (const [index, { location }] of patterns.entries()) {
    let matched = false;
    const hash = inputWatchers.size > 0 ? createHash("sha256") : undefined;
    const isExcluded = exclusionFilter(
      location,
      [...inputWatchers].flatMap(({ unlisted }) => unlisted),
    );
    for await (const file of listPattern(location)) {
      if (isExcluded(file)) continue;
      matched = true;
      hash?.update(lineOf(file));
      if (seen?.has(file.location)) continue;
      seen?.add(file.location);
      noteInput(file.location, file.stamp, location);
      yield seen ? { ...file, name: `${index}/${file.name}` } : file;
    }
    if (!matched) throw new ShardlineError(`No file matches ${quote(displayPath(location))}`);
    const digest = hash?.digest("hex");
    if (digest) { for (const watcher of inputWatchers) watcher.listing(location, digest); }
  }
}

function exclusionFilter(
  pattern: string,
  unlisted: readonly string[],
): (file: InputFile) => boolean {
  const places = unlisted.filter((place) => !isWithin(place, pattern));
  return ({ location }) => places.some((place) => isWithin(place, location));
}

function lineOf({ name, stamp }: InputFile): string {
  return JSON.stringify([name, stamp]);
}

/** Computes the digest that an `InputWatcher` would receive if the pattern were listed now. */
export async function listingDigest(pattern: string, unlisted: readonly string[]): Promise<string> {
  const hash = createHash("sha256");
  const isExcluded = exclusionFilter(pattern, unlisted);
  for await (const file of listPattern(pattern)) if (!isExcluded(file)) hash.update(lineOf(file));
  return hash.digest("hex");
}

async function* listPattern(pattern: string): AsyncGenerator<InputFile> {
  if (isInBucket(pattern)) return yield* listInBucket(pattern.replace(/\/+$/, ""));
  // The part that exists is taken literally, so a folder named "photos [2024]" needs no escaping.
  let base = pattern;
  let found = await stat(base);
  if (!found && isRemote(pattern)) return;
  while (!found && dirname(base) !== base) found = await stat(base = dirname(base));
  if (found?.kind === "file") {
    const { size, stamp } = found;
    if (base === pattern) yield { location: base, name: nameOf(base), size, stamp };
    return;
  }
  const accept = await matcher(relative(base, pattern).split(sep).join("/") || "**");
  for await (const { name, size, stamp } of storeFor(base).list(base, accept)) {
    yield { location: joinLocation(base, name), name, size, stamp };
  }
}

/**
 * Lists a pattern in a bucket, as on a disk. It lists only below the last folder before a wildcard.
 */
async function* listInBucket(pattern: string): AsyncGenerator<InputFile> {
  const found = await stat(pattern);
  if (found?.kind === "file") {
    return yield { location: pattern, name: nameOf(pattern), size: found.size, stamp: found.stamp };
  }
  if (!found && !WILDCARD.test(pattern)) return;
  let base = found ? pattern : folderOf(pattern);
  while (!found && WILDCARD.test(base) && folderOf(base) !== base) {
    if ((await stat(base))?.kind === "folder") break;
    base = folderOf(base);
  }
  const matches = await matcher(pattern.slice(base.length + 1) || "**");
  const isMarker = (name: string): boolean => `/${name}`.endsWith(`/${UNFINISHED_FILE}`);
  const accept = (name: string, kind: string): boolean => isMarker(name) || matches(name, kind);
  // Folders that are still being published. The marker file sorts before the files of a sink or a
  // dataset, so it is seen first.
  const unfinishedFolders = new Set<string>();
  for await (const { name, size, stamp } of storeFor(base).list(base, accept)) {
    const location = joinLocation(base, name);
    if (isMarker(name)) unfinishedFolders.add(folderOf(location));
    else if (unfinishedFolders.size > 0 && unfinishedFolders.has(folderOf(location))) {
      throw unfinished(folderOf(location));
    } else yield { location, name, size, stamp };
  }
}

/** Compiles a glob. Hidden files and folders match only if the pattern has the dot explicitly. */
export async function matcher(glob: string): Promise<(name: string, kind: string) => boolean> {
  const { default: picomatch } = await import("picomatch");
  // Escape parentheses and bars, which are far more common in file names than as pattern groups.
  const compile = (text: string): (name: string) => boolean =>
    picomatch(text.replace(/[()|]/g, "[$&]"), {
      nonegate: true,
      noextglob: true,
      literalBrackets: false,
      // A name may hold a line break.
      flags: "s",
    });
  const matchesFile = compile(glob);
  const parts = glob.split("/");
  // Braces that hold a slash make the depth of a match unknown.
  if (/\{[^}]*\/.*\}/.test(glob)) return (name, kind) => kind === "folder" || matchesFile(name);
  const leadsToFile = parts.map((_, i) => parts.slice(0, i + 1).join("/"))
    .filter((start) => start !== glob || start.endsWith("**")).map(compile);
  return (name, kind) =>
    kind === "file" ? matchesFile(name) : leadsToFile.some((matches) => matches(name));
}

/**
 * Throws if a file has changed since it was listed. Call it after reading: tasks that saw two
 * versions of a file would lose or repeat elements.
 */
export async function checkUnchanged({ location, stamp }: InputFile): Promise<void> {
  if ((await stat(location))?.stamp !== stamp) throw changedDuringBuild(location);
}
