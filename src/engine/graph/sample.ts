import type { Combiner } from "./combiner.ts";
import { top } from "./combiners.ts";
import type { Operator } from "./step.ts";

/** An element with its random number and its position in source order. */
type Prioritised<T> = [draw: number, part: number, index: number, element: T];

/** MurmurHash3's finaliser: each bit of the input flips about half of the output. */
function mix(bits: number): number {
  bits = Math.imul(bits ^ bits >>> 16, 0x85ebca6b);
  bits = Math.imul(bits ^ bits >>> 13, 0xc2b2ae35);
  return (bits ^ bits >>> 16) >>> 0;
}

/** Gives each element a pseudo-random number that depends only on the seed and its position. */
export function withRandomPriority<T>(seed: number): Operator<T, Prioritised<T>> {
  return (upstream, { part }) => (emit) => {
    const low = mix(mix(mix(seed / 2 ** 32) + seed) + part);
    const high = mix(low + 0x9e3779b9);
    let index = 0;
    return upstream((element, input, position) => {
      const draw = mix(mix(low + index) ^ high) + mix(mix(high + index) ^ low) / 2 ** 32;
      return emit([draw, part, index++, element], input, position);
    });
  };
}

/** The elements with the highest numbers, in source order. */
export function highestPriority<T>(size: number): Combiner<Prioritised<T>, Prioritised<T>[], T[]> {
  const highest = top<Prioritised<T>>(size, (a, b) => a[0] - b[0]);
  return {
    ...highest,
    extract: (prioritised) =>
      highest.extract(prioritised).sort((a, b) => a[1] - b[1] || a[2] - b[2]).map((item) =>
        item[3]
      ),
  };
}
