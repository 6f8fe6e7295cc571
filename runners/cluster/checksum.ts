import { Arena } from "../../src/codec/arena.ts";

/** Holds the CRC32C of a body, in hexadecimal. */
export const CHECKSUM_HEADER = "Shardline-Checksum";

export function checksumOf(bytes: Uint8Array): string {
  const arena = Arena.take();
  arena.put(0, bytes);
  const sum = arena.crc32c(0, bytes.length);
  arena.release();
  return sum.toString(16).padStart(8, "0");
}
