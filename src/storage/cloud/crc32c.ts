import { Buffer } from "node:buffer";
import { KiB } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";

const WINDOW = 256 * KiB;
const POLYNOMIAL = 0x82f63b78;

/** The CRC32C of `bytes`, continuing from the checksum `before` of any earlier bytes. */
export function crc32c(bytes: Uint8Array, before = 0): number {
  const arena = Arena.take();
  let [crc, at] = [before, 0];
  while (bytes.length - at >= 4) {
    const piece = bytes.subarray(at, at + WINDOW);
    arena.put(0, piece);
    // The WASM function always starts from zero. Continuing from a checksum is equivalent to XORing
    // it into the first word.
    arena.view.setInt32(0, arena.view.getInt32(0, true) ^ crc, true);
    crc = arena.crc32c(0, piece.length);
    at += piece.length;
  }
  arena.release();
  let state = ~crc;
  for (const byte of bytes.subarray(at)) {
    state ^= byte;
    for (let bit = 0; bit < 8; bit++) state = state >>> 1 ^ (state & 1) * POLYNOMIAL;
  }
  return ~state >>> 0;
}

/** A checksum as Cloud Storage writes it. */
export function formatCrc(crc: number): string {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(crc);
  return bytes.toString("base64");
}
