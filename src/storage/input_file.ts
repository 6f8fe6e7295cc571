import { ShardlineError } from "../platform/errors.ts";
import { displayPath } from "../platform/text.ts";

/** A file that a source has listed. */
export interface InputFile {
  location: string;
  /**
   * The path below the pattern's fixed folders, after the pattern's number if there are several. It
   * is unique, and the same on every machine.
   */
  name: string;
  size: number;
  stamp: string;
}

export function cannotRead(file: InputFile, reason: string): ShardlineError {
  return new ShardlineError(`Cannot read ${displayPath(file.location)}: ${reason}`);
}
