// The errors for what a store over HTTP cannot do.

import { UsageError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";

export function cannotWrite(location: string): UsageError {
  return new UsageError(
    `Cannot write to ${displayPath(location)}: an HTTP URL can only be read. ` +
      "Write to a local folder, and copy that to the server",
  );
}

export function cannotList(location: string): UsageError {
  return new UsageError(
    `Cannot list ${displayPath(location)}: HTTP has no listings, so a URL cannot stand for a ` +
      "folder or a pattern. Give the URL of each file",
  );
}
