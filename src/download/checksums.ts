import { createHash } from "node:crypto";
import { ShardlineError } from "../base/errors.ts";
import { displayPath, formatCount, MiB } from "../base/text.ts";
import { readIfPresent, readReusing, statOfFile } from "../store/bytes.ts";

export interface Checksum {
  size: number;
  sha256: string;
}

/** Reads TFDS's checksums.tsv: a URL, a size, a SHA-256 and a file name on each line. */
export async function readChecksums(
  location: string,
): Promise<Map<string, Checksum & { filename?: string }>> {
  const lines = new TextDecoder().decode(await readIfPresent(location)).split(/\r\n?|\n/);
  const checksums = new Map<string, Checksum & { filename?: string }>();
  for (const [index, line] of lines.entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const [, url, size, sha256, filename] = /^(\S.*?)\s+(\d+)\s+([\da-f]{64})(?:\s+(.+))?$/i
      .exec(line.trim()) ?? [];
    if (!url || !sha256) {
      throw new ShardlineError(
        `Cannot read ${displayPath(location)}:${index + 1}: expected a URL, a size and a SHA-256`,
      );
    }
    checksums.set(url, { size: Number(size), sha256: sha256.toLowerCase(), filename });
  }
  return checksums;
}

export async function checksumOf(location: string): Promise<Checksum> {
  const { size } = await statOfFile(location);
  const hash = createHash("sha256");
  for await (const chunk of readReusing(location, 0, size, MiB)) hash.update(chunk);
  return { size, sha256: hash.digest("hex") };
}

/** Says how two checksums differ, if they do. */
export function compareChecksums(expected: Checksum, found: Checksum): string | undefined {
  if (expected.size === found.size && expected.sha256 === found.sha256) return undefined;
  const describe = ({ size, sha256 }: Checksum): string =>
    `${formatCount(size)} bytes with SHA-256 ${sha256}`;
  return `\n  expected ${describe(expected)}\n  found ${describe(found)}`;
}
