// A quick 64-bit hash for the sketches. It is not stored, so it may change.

/** The halves of the latest hash. Returning them would allocate. */
export const HASH = new Int32Array(2);

/** The last step of MurmurHash3. */
function mix(x: number): number {
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

/** Three rounds of a Feistel network, a permutation, so different inputs never collide. */
export function hashWords(low: number, high: number): void {
  high ^= mix(low + 0x3c6ef372 | 0);
  low ^= mix(high + 0x510e527f | 0);
  HASH[0] = high ^ mix(low + 0x1f83d9ab | 0);
  HASH[1] = low;
}

const NUMBER = new Float64Array(1);
const WORDS = new Int32Array(NUMBER.buffer);

export function hashNumber(value: number): void {
  NUMBER[0] = value;
  hashWords(WORDS[0]!, WORDS[1]!);
}

export function hashBytes(view: DataView, start: number, end: number): void {
  let a = end - start;
  let b = 0x6a09e667;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    a = Math.imul(a ^ view.getInt32(at, true), 0x9e3779b1);
    a ^= a >>> 15;
    b = Math.imul((b << 13 | b >>> 19) + a | 0, 0x85ebca77);
    a = a + b | 0;
  }
  let rest = 0;
  for (; at < end; at++) rest = rest << 8 | view.getUint8(at);
  hashWords(a, b ^ (rest << 2 | (end - start) & 3));
}
