import { createHash, type Hash } from "node:crypto";
import { digest } from "../../platform/digest.ts";
import { formatCount, MiB } from "../../platform/text.ts";
import { readReusing, statOfFile } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import { eventLoopYielder } from "./event_loop.ts";
import { loadRecord, saveRecord } from "./record.ts";
import type { DownloadContext } from "./settings.ts";

/** Below this size, hashing a file again is cheaper than keeping a record of its checksum. */
const MIN_RECORDED_BYTES = 4 * MiB;

export interface Checksum {
  size: number;
  sha256: string;
}

/** Hashes the first `size` bytes of a file. More bytes can be added to the returned hash. */
export async function hashFile(location: string, size: number, signal: AbortSignal): Promise<Hash> {
  const [hash, yieldToEventLoop] = [createHash("sha256"), eventLoopYielder(signal)];
  for await (const chunk of readReusing(location, 0, size, MiB)) {
    hash.update(chunk);
    await yieldToEventLoop();
  }
  return hash;
}

export async function checksumOf(location: string, signal: AbortSignal): Promise<Checksum> {
  const { size } = await statOfFile(location);
  return { size, sha256: (await hashFile(location, size, signal)).digest("hex") };
}

/**
 * Returns the checksum of a file outside the cache. A large file is hashed again only when its
 * stamp has changed.
 */
export async function rememberedChecksum(
  location: string,
  { settings, signal }: DownloadContext,
): Promise<Checksum> {
  const { size, stamp } = await statOfFile(location);
  if (size < MIN_RECORDED_BYTES) return checksumOf(location, signal);
  const recordFile = joinLocation(settings.downloadDir, ".checked", `${digest([location])}.json`);
  const { sha256, stamp: recorded } = await loadRecord(recordFile);
  if (recorded === stamp && typeof sha256 === "string") return { size, sha256 };
  const checksum = await checksumOf(location, signal);
  // The download directory may be read-only.
  await saveRecord(recordFile, { location, stamp, ...checksum }).catch(() => {});
  return checksum;
}

export function sameChecksum(a: Checksum, b: Checksum): boolean {
  return a.size === b.size && a.sha256 === b.sha256;
}

/** Describes how two checksums differ, or returns `undefined` if they are equal. */
export function compareChecksums(expected: Checksum, found: Checksum): string | undefined {
  if (sameChecksum(expected, found)) return undefined;
  const describe = ({ size, sha256 }: Checksum): string =>
    `${formatCount(size)} bytes with SHA-256 ${sha256}`;
  return `\n  expected ${describe(expected)}\n  found ${describe(found)}`;
}
