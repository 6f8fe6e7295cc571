// Errors for damaged or unsupported bytes, thrown by decoders that do not know the file's name.

import { ShardlineError } from "../platform/errors.ts";
import { displayPath } from "../platform/text.ts";

/** An error in a file's bytes. A caller that knows the file adds its name with `withFileName`. */
export class BadData extends Error {}

/** Turns a `BadData` into an error that names the file. Any other error is returned unchanged. */
export function withFileName(error: unknown, location: string): unknown {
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
