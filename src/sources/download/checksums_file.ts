// TFDS's checksums.tsv: a URL, a size, a SHA-256 and a file name on each line.

import { basename, dirname } from "node:path";
import { decodeText } from "../../platform/encodings.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { readIfPresent, replaceFile } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import { withLock } from "../../storage/lock.ts";
import type { Checksum } from "./checksums.ts";

export interface Listed extends Checksum {
  url: string;
  filename?: string;
}

const COMMENT = /^\s*#/;

async function readLines(location: string): Promise<string[]> {
  const text = decodeText(await readIfPresent(location) ?? new Uint8Array(), "utf-8");
  if (text !== undefined) return text.split(/\r\n?|\n/);
  throw new ShardlineError(`Cannot read ${displayPath(location)}: it is not UTF-8 text`);
}

function parse(lines: string[], location: string): Map<string, Listed> {
  const listed = new Map<string, Listed>();
  for (const [index, line] of lines.entries()) {
    if (line.trim() === "" || COMMENT.test(line)) continue;
    const [, url, size, sha256, filename] = /^([^\t]*?\S)\s+(\d+)\s+([\da-f]{64})(?:\s+(.+))?$/i
      .exec(line.trim()) ?? [];
    if (!url || !sha256) {
      throw new ShardlineError(
        `Cannot read ${displayPath(location)}:${index + 1}: expected a URL, a size and a SHA-256`,
      );
    }
    listed.set(url, { url, size: Number(size), sha256: sha256.toLowerCase(), filename });
  }
  return listed;
}

export async function readChecksums(location: string): Promise<Map<string, Listed>> {
  return parse(await readLines(location), location);
}

/** Adds or replaces lines, and keeps the others. Comments move to the top. */
export async function registerChecksums(
  location: string,
  found: ReadonlyMap<string, Listed>,
): Promise<void> {
  // Builds of other configs may be registering theirs.
  await withLock(joinLocation(dirname(location), `.${basename(location)}.lock`), {}, async () => {
    const before = await readLines(location);
    const rows = [...new Map([...parse(before, location), ...found])]
      .sort(([a], [b]) => a < b ? -1 : 1)
      .map(([url, { size, sha256, filename = "" }]) => [url, size, sha256, filename].join("\t"));
    const text = [...before.filter((line) => COMMENT.test(line)), ...rows, ""].join("\n");
    if (text !== before.join("\n")) await replaceFile(location, text);
  });
}
