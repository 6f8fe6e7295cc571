// Reader states depend on these exact numbers. A change needs a new version of that format.

const ROUNDS = 8;
/** A narrower network does not mix well. */
const MIN_BITS = 8;

/** The finaliser of MurmurHash3. */
function mix(value: number): number {
  value = Math.imul(value ^ value >>> 16, 0x85ebca6b);
  value = Math.imul(value ^ value >>> 13, 0xc2b2ae35);
  return value ^ value >>> 16;
}

/** Hashes some safe integers to 32 bits. */
function hash(numbers: readonly number[]): number {
  let state = 0;
  for (const number of numbers) {
    state = mix(mix(state + 0x9e3779b9 ^ number) ^ Math.floor(number / 2 ** 32));
  }
  return state;
}

/**
 * A keyed permutation of the numbers below `size`, in constant memory: a Feistel network over the
 * next power of two, repeated until the result is below `size` (cycle walking).
 */
export function permutation(size: number, key: readonly number[]): (index: number) => number {
  let bits = MIN_BITS;
  while (2 ** bits < size) bits++;
  const lowRange = 2 ** (bits >> 1);
  const [lowMask, highMask] = [lowRange - 1, 2 ** (bits - (bits >> 1)) - 1];
  const keys = Int32Array.from({ length: ROUNDS }, (_, round) => hash([round, ...key]));
  return (index) => {
    let high = Math.floor(index / lowRange);
    let low = index - high * lowRange;
    do {
      for (let round = 0; round < ROUNDS; round += 2) {
        high ^= mix(low ^ keys[round]!) & highMask;
        low ^= mix(high ^ keys[round + 1]!) & lowMask;
      }
      index = high * lowRange + low;
    } while (index >= size);
    return index;
  };
}
