// Estimates the number of distinct values with HyperLogLog. The estimator is Ertl's ("New
// cardinality estimation algorithms for HyperLogLog sketches", 2017), which needs no table of
// corrections and no function that differs between runtimes.

const BITS = 14;
const REGISTERS = 2 ** BITS;

/** The registers. The standard error is 1.04 / sqrt(length), which is 0.81%. */
export type DistinctSketch = Uint8Array;

export function newDistinctSketch(): DistinctSketch {
  return new Uint8Array(REGISTERS);
}

/** Adds a value, given as the two 32-bit halves of its hash. */
export function addToDistinct(registers: DistinctSketch, first: number, second: number): void {
  const register = first >>> (32 - BITS);
  const rank = Math.clz32(second) + 1;
  if (rank > registers[register]!) registers[register] = rank;
}

export function mergeDistinct(into: DistinctSketch, other: DistinctSketch): void {
  for (let i = 0; i < REGISTERS; i++) into[i] = Math.max(into[i]!, other[i]!);
}

/** Ertl's correction for empty registers, given their share, which must be below 1. */
function sigma(share: number): number {
  for (let [sum, weight] = [share, 1];; weight *= 2) {
    share *= share;
    const next = sum + share * weight;
    if (next === sum) return sum;
    sum = next;
  }
}

/** It leaves out the correction for full registers, which matters only beyond 10^12 values. */
export function estimateDistinct(registers: DistinctSketch): number {
  let [empty, sum] = [0, 0];
  for (const rank of registers) {
    if (rank === 0) empty++;
    else sum += 1 / 2 ** rank;
  }
  if (empty === REGISTERS) return 0;
  return Math.round(REGISTERS ** 2 / (2 * Math.LN2) / (sum + REGISTERS * sigma(empty / REGISTERS)));
}
