import { crc32 } from "node:zlib";

/** Holds the CRC-32 of a body, in hexadecimal. */
export const CHECKSUM_HEADER = "Shardline-Checksum";

/**
 * Uses the runtime's CRC-32, which needs no copy and is several times faster than the WASM module's
 * CRC32C.
 */
export class BodyChecksum {
  #sum = 0;

  add(bytes: Uint8Array): void {
    this.#sum = crc32(bytes, this.#sum);
  }

  toString(): string {
    return this.#sum.toString(16).padStart(8, "0");
  }
}

export function checksumOf(bytes: Uint8Array): string {
  const checksum = new BodyChecksum();
  checksum.add(bytes);
  return String(checksum);
}
