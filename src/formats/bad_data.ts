import { ShardlineError } from "../platform/errors.ts";
import { displayPath } from "../platform/text.ts";

/** What is wrong with a file's bytes. Whoever knows the file adds its name, with `blameFile`. */
export class BadData extends Error {}

/** Words a `BadData`, and lets any other error pass. */
export function blameFile(error: unknown, location: string): unknown {
  if (!(error instanceof BadData)) return error;
  return new ShardlineError(`Cannot read ${displayPath(location)}: ${error.message}`);
}

/** `what` is a part of the file, such as "gzip data". */
export function damaged(what: string, detail: string): BadData {
  return new BadData(`its ${what} is damaged or cut short (${detail}). Get a new copy of the file`);
}

export function cutShort(what: string): BadData {
  return damaged(what, "it ends too early");
}
