import { expect, test } from "bun:test";
import { seededRandom } from "../../scripts/random.ts";
import { Arena } from "../../src/platform/wasm/arena.ts";

function bitByBit(bytes) {
  let state = ~0;
  for (const byte of bytes) {
    state ^= byte;
    for (let bit = 0; bit < 8; bit++) state = state >>> 1 ^ (state & 1) * 0x82f63b78;
  }
  return ~state >>> 0;
}

function crc32c(bytes, start = 0) {
  const arena = Arena.take();
  arena.put(start, bytes);
  arena.release();
  return arena.crc32c(start, bytes.length);
}

test("CRC32C gives the check values of RFC 3720", () => {
  expect(crc32c(new Uint8Array(32))).toBe(0x8a9136aa);
  expect(crc32c(new Uint8Array(32).fill(0xff))).toBe(0x62a8ab43);
  expect(crc32c(Uint8Array.from({ length: 32 }, (_, i) => i))).toBe(0x46dd794e);
});

test("the table and folding implementations match the definition at any length and alignment", () => {
  const random = seededRandom(1);
  const data = Uint8Array.from({ length: 200_000 }, () => random() * 256);
  const edges = [0, 2 * 209, 5000, 3 * 210 * 16, (209 + 1024) * 16, (209 + 2048) * 16, 199_000];
  for (const edge of edges) {
    for (let length = Math.max(0, edge - 18); length < edge + 18; length++) {
      const bytes = data.subarray(0, length);
      expect(crc32c(bytes, length % 7)).toBe(bitByBit(bytes));
    }
  }
});
